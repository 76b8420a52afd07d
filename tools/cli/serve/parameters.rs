//! The parameters in a request's URL. Each is taken out as it is read, so that none goes unheeded.

use std::ops::RangeInclusive;

use super::refusal::{Refusal, Result};
use crate::patterns;

#[derive(Clone)]
pub struct Parameters(Vec<(Vec<u8>, Vec<u8>)>);

impl Parameters {
    /// Values stay bytes. The usual decoders would replace those that are not UTF-8.
    pub fn parse(query: &str) -> Self {
        let decode = |text: &str| {
            Vec::from_iter(percent_encoding::percent_decode_str(
                &text.replace('+', " "),
            ))
        };
        let pairs = query.split('&').filter(|pair| !pair.is_empty());
        let pairs = pairs.map(|pair| pair.split_once('=').unwrap_or((pair, "")));
        Self(
            pairs
                .map(|(key, value)| (decode(key), decode(value)))
                .collect(),
        )
    }

    pub fn value_bytes(&self) -> usize {
        self.0.iter().map(|(_, value)| value.len()).sum()
    }

    pub fn all(&mut self, key: &str) -> Vec<Vec<u8>> {
        let taken = self.0.extract_if(.., |it| it.0 == key.as_bytes());
        taken.map(|(_, value)| value).collect()
    }

    pub fn optional(&mut self, key: &str) -> Result<Option<Vec<u8>>> {
        let mut all = self.all(key);
        match all.len() {
            0 | 1 => Ok(all.pop()),
            _ => Err(Refusal::bad_request(format!("{key} is given twice"))),
        }
    }

    pub fn required(&mut self, key: &str) -> Result<Vec<u8>> {
        (self.optional(key)?).ok_or_else(|| Refusal::bad_request(format!("{key} is missing")))
    }

    pub fn texts(&mut self, key: &str) -> Result<Vec<String>> {
        let texts = self.all(key).into_iter().map(String::from_utf8);
        (texts.collect::<std::result::Result<_, _>>())
            .map_err(|_| Refusal::bad_request(format!("{key} is not UTF-8")))
    }

    pub fn flag(&mut self, key: &str) -> Result<bool> {
        match self.optional(key)?.as_deref() {
            Some(b"" | b"1" | b"true") => Ok(true),
            None | Some(b"0" | b"false") => Ok(false),
            Some(_) => Err(Refusal::bad_request(format!("{key} must be 0 or 1"))),
        }
    }

    /// Whether a flag is on. It stays to be taken.
    pub fn peek_flag(&self, key: &str) -> bool {
        self.clone().flag(key).unwrap_or(false)
    }

    pub fn number(&mut self, key: &str, range: RangeInclusive<u64>) -> Result<Option<u64>> {
        let parse = |value: Vec<u8>| {
            let number = String::from_utf8_lossy(&value).parse().ok();
            number.filter(|it| range.contains(it)).ok_or_else(|| {
                let (least, most) = (range.start(), range.end());
                Refusal::bad_request(format!("{key} must be a number from {least} to {most}"))
            })
        };
        self.optional(key)?.map(parse).transpose()
    }

    /// Fails if any is left.
    pub fn finish(&self) -> Result<()> {
        match self.0.first() {
            None => Ok(()),
            Some((key, _)) => Err(Refusal::bad_request(format!(
                "this query takes no parameter '{}'",
                key.escape_ascii()
            ))),
        }
    }
}

pub fn decode(pattern: &[u8], hex: bool) -> Result<Vec<u8>> {
    patterns::decode(pattern, hex).map_err(Refusal::bad_request)
}
