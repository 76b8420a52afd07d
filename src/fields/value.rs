//! A field's values, and their *keys*: bytes that are in the same order as the values.

use std::fmt;
use std::time::{Duration, SystemTime};

use chrono::{DateTime, SecondsFormat, Utc};
use smallvec::SmallVec;

use super::{Field, FieldType, time};
use crate::{Error, Result};

/// So that a value fits the smallest page.
pub const MAX_KEY_BYTES: usize = 1000;

/// A smaller number in a condition on a time is more likely a year or a date than seconds since 1970.
const LEAST_SECONDS: f64 = 1e8;

const SIGN: u64 = 1 << 63;

pub type Key = SmallVec<[u8; 16]>;

/// One value of a [field](crate::Options::fields). A time is displayed as in `2024-01-31T09:30:00Z`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum FieldValue {
    /// Of an integer field. A field of floats gives it too, for an integer that no float can hold.
    Integer(i64),
    /// Of a field of floats.
    Float(f64),
    /// Of a field of times.
    Time(SystemTime),
    /// A string, or one label.
    String(String),
}

/// Zeros at the end say nothing of the order.
fn trimmed(first: u64, rest: u32) -> Key {
    let mut key = Key::from_iter(first.to_be_bytes().into_iter().chain(rest.to_be_bytes()));
    while key.last() == Some(&0) {
        key.pop();
    }
    key
}

fn untrimmed(key: &[u8]) -> Option<(u64, u32)> {
    let mut bytes = [0; 12];
    bytes.get_mut(..key.len())?.copy_from_slice(key);
    Some((
        u64::from_be_bytes(*bytes.first_chunk()?),
        u32::from_be_bytes(*bytes.last_chunk()?),
    ))
}

/// Integers and floats share one order: that of the next float down, and then of what is left.
fn of_number(float: f64, rest: u32) -> Key {
    // The sum makes the two zeros one.
    let bits = (float + 0.0).to_bits();
    trimmed(if bits & SIGN == 0 { bits | SIGN } else { !bits }, rest)
}

pub fn of_float(float: f64) -> Key {
    of_number(float, 0)
}

pub fn of_integer(integer: i64) -> Key {
    let mut float = integer as f64;
    if float as i128 > integer.into() {
        float = float.next_down();
    }
    of_number(float, (i128::from(integer) - float as i128) as u32)
}

pub fn of_time(time: DateTime<Utc>) -> Key {
    // A leap second has more nanoseconds than others.
    trimmed(
        time.timestamp() as u64 ^ SIGN,
        time.timestamp_subsec_nanos().min(999_999_999),
    )
}

fn in_calendar(time: SystemTime) -> Option<DateTime<Utc>> {
    match time.duration_since(SystemTime::UNIX_EPOCH) {
        Ok(since) => {
            DateTime::UNIX_EPOCH.checked_add_signed(chrono::TimeDelta::from_std(since).ok()?)
        }
        Err(early) => DateTime::UNIX_EPOCH
            .checked_sub_signed(chrono::TimeDelta::from_std(early.duration()).ok()?),
    }
}

impl Field {
    /// `None` for bytes that are no key of this field.
    pub fn value_of(&self, key: &[u8]) -> Option<FieldValue> {
        let kind = self.kind?;
        if matches!(kind, FieldType::String | FieldType::Labels) {
            return Some(FieldValue::String(str::from_utf8(key).ok()?.to_owned()));
        }
        let (first, rest) = untrimmed(key)?;
        if kind == FieldType::Time {
            let seconds = (first ^ SIGN) as i64;
            let distance = Duration::from_secs(seconds.unsigned_abs());
            let whole = match seconds {
                0.. => SystemTime::UNIX_EPOCH.checked_add(distance),
                _ => SystemTime::UNIX_EPOCH.checked_sub(distance),
            };
            return whole?
                .checked_add(Duration::from_nanos(rest.into()))
                .map(FieldValue::Time);
        }
        let float = f64::from_bits(if first & SIGN == 0 {
            !first
        } else {
            first ^ SIGN
        });
        if kind == FieldType::Float && rest == 0 {
            return Some(FieldValue::Float(float));
        }
        (float as i64)
            .checked_add(rest.into())
            .map(FieldValue::Integer)
    }

    /// The key of a value in a condition. A string is read as the field's type needs.
    pub fn key_to_compare(&self, value: &FieldValue) -> Result<Key> {
        let text = value.to_string();
        let number = text.trim().parse().ok().filter(|it: &f64| !it.is_nan());
        let (key, wanted) = match self.kind {
            Some(FieldType::Integer | FieldType::Float) => (
                text.trim()
                    .parse()
                    .ok()
                    .map(of_integer)
                    .or(number.map(of_float)),
                "a number",
            ),
            Some(FieldType::Time) => {
                let seconds = || time::from_seconds(number.filter(|&it| it >= LEAST_SECONDS)?);
                (
                    time::parse(&text).or_else(seconds).map(of_time),
                    "a time such as 2024-01-31 or 2024-01-31T09:30:00Z",
                )
            }
            Some(FieldType::String | FieldType::Labels) | None => {
                return Ok(text.as_bytes().into());
            }
        };
        key.ok_or_else(|| {
            Error::invalid(format!(
                "the field {:?} is compared with {wanted}, not with {text:?}",
                self.name
            ))
        })
    }
}

impl fmt::Display for FieldValue {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Integer(integer) => integer.fmt(formatter),
            Self::Float(float) => write!(formatter, "{float:?}"),
            Self::Time(time) => match in_calendar(*time) {
                Some(time) => time
                    .to_rfc3339_opts(SecondsFormat::AutoSi, true)
                    .fmt(formatter),
                None => write!(formatter, "{time:?}"),
            },
            Self::String(text) => text.fmt(formatter),
        }
    }
}

macro_rules! from {
    ($($source:ty => $variant:ident),+) => {
        $(impl From<$source> for FieldValue {
            fn from(value: $source) -> Self {
                Self::$variant(value.into())
            }
        })+
    };
}

from!(i32 => Integer, i64 => Integer, f64 => Float, SystemTime => Time, &str => String, String => String);
