//! The usual ways to write a moment.

use chrono::{DateTime, NaiveDate, NaiveTime, TimeDelta, Utc};

const MOST_BYTES: usize = 64;

/// The seconds since 1970 of the years 0 to 9999.
const SECONDS: std::ops::Range<f64> = -62_167_219_200.0..253_402_300_800.0;

/// Takes ISO 8601 with or without a time and a zone, the dates of e-mail, and those of web servers' logs.
pub fn parse(text: &str) -> Option<DateTime<Utc>> {
    let text = text.trim();
    if text.len() > MOST_BYTES {
        return None;
    }
    if text.as_bytes().get(..4)?.iter().all(u8::is_ascii_digit) {
        return DateTime::parse_from_rfc3339(text)
            .ok()
            .map(|it| it.to_utc())
            .or_else(|| from_year_down(text));
    }
    let parsed = DateTime::parse_from_rfc2822(text)
        .or_else(|_| DateTime::parse_from_str(text, "%d/%b/%Y:%H:%M:%S %z"));
    parsed.ok().map(|it| it.to_utc())
}

fn from_year_down(text: &str) -> Option<DateTime<Utc>> {
    // Python's logging puts a comma before the fraction.
    let text = text.replace(',', ".");
    let (date, rest) = ["%Y-%m-%d", "%Y/%m/%d"]
        .iter()
        .find_map(|it| NaiveDate::parse_and_remainder(&text, it).ok())?;
    if rest.is_empty() {
        return Some(date.and_time(NaiveTime::MIN).and_utc());
    }
    let rest = rest.strip_prefix(['T', 't', ' '])?;
    let (time, zone) = ["%H:%M:%S%.f", "%H:%M"]
        .iter()
        .find_map(|it| NaiveTime::parse_and_remainder(rest, it).ok())?;
    date.and_time(time)
        .and_utc()
        .checked_sub_signed(offset(zone.trim())?)
}

fn offset(zone: &str) -> Option<TimeDelta> {
    if ["", "Z", "z", "UTC", "GMT"].contains(&zone) {
        return Some(TimeDelta::zero());
    }
    let digits = zone.strip_prefix(['+', '-'])?.replace(':', "");
    let number = i64::from(digits.parse::<u16>().ok()?);
    let (hours, minutes) = match digits.len() {
        2 => (number, 0),
        4 => (number / 100, number % 100),
        _ => return None,
    };
    let sign = if zone.starts_with('-') { -1 } else { 1 };
    (hours < 24 && minutes < 60).then(|| TimeDelta::minutes(sign * (60 * hours + minutes)))
}

/// To the microsecond, which is all that a float has of today's times.
pub fn from_seconds(seconds: f64) -> Option<DateTime<Utc>> {
    let whole = Some(seconds.floor()).filter(|it| SECONDS.contains(it))?;
    let micros = ((seconds - whole) * 1e6).round() as i64;
    DateTime::from_timestamp_micros(whole as i64 * 1_000_000 + micros)
}
