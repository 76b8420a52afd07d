//! Long results in parts.
//!
//! A part's cursor names a state of the index and the results to skip. So the server holds nothing
//! for a client, a request can be repeated, and no commit makes a result come twice or not at all.

use std::sync::Arc;

use axum::http::StatusCode;

use super::follower::{Follower, State};
use super::parameters::Parameters;
use super::refusal::{Refusal, Result};
use crate::output::json::Record;

const USUAL_RESULTS: u64 = 100;
const MOST_RESULTS: u64 = 10_000;
/// A part ends with the result that takes it past this.
const MOST_BYTES: usize = 2 << 20;

pub struct Part<'a> {
    follower: &'a Follower,
    pub state: Arc<State>,
    skipped: u64,
    limit: u64,
    records: Vec<Record>,
    has_more: bool,
}

impl<'a> Part<'a> {
    pub fn asked_for(parameters: &mut Parameters, follower: &'a Follower) -> Result<Self> {
        let (state, skipped) = match parameters.optional("after")? {
            Some(cursor) => resume(&String::from_utf8_lossy(&cursor), follower)?,
            None => (follower.latest(), 0),
        };
        Ok(Self {
            follower,
            state,
            skipped,
            limit: (parameters.number("limit", 1..=MOST_RESULTS)?).unwrap_or(USUAL_RESULTS),
            records: Vec::new(),
            has_more: false,
        })
    }

    /// Takes this part of all the `results`, and returns its length.
    pub fn fill<T>(
        &mut self,
        results: impl Iterator<Item = sufdex::Result<T>>,
        mut to_json: impl FnMut(T) -> sufdex::Result<Record>,
    ) -> Result<u64> {
        let mut bytes = 0;
        for (result, number) in results.zip(0..) {
            let result = result?;
            if number < self.skipped {
                continue;
            } else if number - self.skipped == self.limit || bytes > MOST_BYTES {
                self.has_more = true;
                break;
            }
            let record = to_json(result)?;
            bytes += record.bytes();
            self.records.push(record);
        }
        Ok(self.records.len() as u64)
    }

    pub fn to_json(&self, key: &str, summary: Record) -> Record {
        let next = self.has_more.then(|| {
            self.follower.keep(&self.state);
            let given = self.skipped + self.records.len() as u64;
            format!("{:x}-{given}", self.state.number)
        });
        Record::default()
            .with_records(key, &self.records)
            .with_record("summary", summary)
            .with("next", next)
    }
}

fn resume(cursor: &str, follower: &Follower) -> Result<(Arc<State>, u64)> {
    let parse = |(state, skipped): (&str, &str)| {
        (u64::from_str_radix(state, 16).ok()).zip(skipped.parse().ok())
    };
    let (state, skipped) = (cursor.split_once('-').and_then(parse))
        .ok_or_else(|| Refusal::bad_request("after must be the `next` of an earlier answer"))?;
    let cause = "the index has changed too much since the first results; ask again from the start";
    let state = (follower.find(state)).ok_or_else(|| Refusal::new(StatusCode::GONE, cause))?;
    Ok((state, skipped))
}
