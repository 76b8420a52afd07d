//! Columns of bytes that stand for something else, and how their values are written.

use std::time::Duration;

use arrow_array::temporal_conversions::timestamp_s_to_datetime;
use arrow_schema::Field;

/// Arrow's key for the name of an extension type.
const EXTENSION: &str = "ARROW:extension:name";

const JULIAN_DAY_OF_1970: i64 = 2_440_588;
const SECONDS_PER_DAY: i64 = 86_400;
const NANOS: i64 = 1_000_000_000;

#[derive(Clone, Copy, PartialEq)]
pub enum Meaning {
    /// A string, which may have bytes that are not UTF-8.
    Text,
    Uuid,
    /// Parquet's old type of time: the nanoseconds of a day, and its Julian number.
    Int96,
    /// Parquet's months, days and milliseconds.
    Interval,
}

impl Meaning {
    const ALL: [Self; 4] = [Self::Text, Self::Uuid, Self::Int96, Self::Interval];

    fn extension(self) -> &'static str {
        match self {
            Self::Text => "sufdex.text",
            Self::Uuid => "arrow.uuid",
            Self::Int96 => "sufdex.int96",
            Self::Interval => "sufdex.interval",
        }
    }

    pub fn of(field: &Field) -> Option<Self> {
        let extension = field.metadata().get(EXTENSION)?;
        Self::ALL.into_iter().find(|it| it.extension() == extension)
    }

    pub fn mark(self, field: Field) -> Field {
        let metadata = [(EXTENSION.to_owned(), self.extension().to_owned())];
        field.with_metadata(std::collections::HashMap::from(metadata))
    }

    /// `None` for text, and for bytes that are no value of this kind.
    pub fn spelling_of(self, bytes: &[u8]) -> Option<String> {
        match self {
            Self::Text => None,
            Self::Uuid => {
                let hex = format!("{:032x}", u128::from_be_bytes(bytes.try_into().ok()?));
                Some(
                    [0..8, 8..12, 12..16, 16..20, 20..32]
                        .map(|it| &hex[it])
                        .join("-"),
                )
            }
            Self::Int96 => {
                let (nanos, day) = bytes.split_first_chunk()?;
                let nanos = i64::from_le_bytes(*nanos);
                let days = i64::from(i32::from_le_bytes(day.try_into().ok()?)) - JULIAN_DAY_OF_1970;
                let second =
                    timestamp_s_to_datetime(days * SECONDS_PER_DAY + nanos.div_euclid(NANOS))?;
                let time = second + Duration::from_nanos(nanos.rem_euclid(NANOS) as u64);
                Some(format!("{time:?}"))
            }
            Self::Interval => {
                let ([months, days, millis], []) = bytes.as_chunks() else {
                    return None;
                };
                let [months, days, millis] =
                    [months, days, millis].map(|it| u32::from_le_bytes(*it));
                Some(interval(
                    months.into(),
                    days.into(),
                    i64::from(millis) * 1_000_000,
                ))
            }
        }
    }
}

/// In the form of ISO 8601, such as `P14M3DT0.5S`. Each part has its own sign.
pub fn interval(months: i64, days: i64, nanos: i64) -> String {
    let sign = if nanos < 0 { "-" } else { "" };
    let seconds = format!("{}.{:09}", (nanos / NANOS).abs(), (nanos % NANOS).abs());
    let seconds = seconds.trim_end_matches('0').trim_end_matches('.');
    format!("P{months}M{days}DT{sign}{seconds}S")
}
