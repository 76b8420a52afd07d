//! Long results in parts.
//!
//! A part's `next` names a state of the index and a place among the results. So the server holds nothing
//! for a client, a request can be repeated, and no commit makes a result come twice or not at all.
//! For lines and sorted hits that place is a cursor. For other results it is how many to skip.

use std::sync::Arc;

use axum::http::StatusCode;
use sufdex::{Cursor, Results};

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
    after: Option<Place>,
    limit: u64,
    records: Vec<Record>,
    next: Option<Place>,
}

enum Place {
    Cursor(Cursor),
    Skipped(u64),
}

impl<'a> Part<'a> {
    pub fn asked_for(parameters: &mut Parameters, follower: &'a Follower) -> Result<Self> {
        let (state, after) = match parameters.optional("after")? {
            Some(next) => resume(&String::from_utf8_lossy(&next), follower)
                .map(|(state, place)| (state, Some(place)))?,
            None => (follower.latest(), None),
        };
        Ok(Self {
            follower,
            state,
            after,
            limit: (parameters.number("limit", 1..=MOST_RESULTS)?).unwrap_or(USUAL_RESULTS),
            records: Vec::new(),
            next: None,
        })
    }

    /// Where the results for [`Self::fill_on`] are to begin.
    pub fn cursor(&self) -> Result<Option<Cursor>> {
        match &self.after {
            Some(Place::Skipped(_)) => Err(not_a_next()),
            Some(Place::Cursor(cursor)) => Ok(Some(cursor.clone())),
            None => Ok(None),
        }
    }

    /// Takes the first of the `results`, and returns how many.
    pub fn fill_on<T>(
        &mut self,
        results: &mut Results<T>,
        to_json: impl FnMut(T) -> sufdex::Result<Record>,
    ) -> Result<u64> {
        let count = self.take(results, to_json)?;
        let cursor = results.cursor()?;
        if results.next().transpose()?.is_some() {
            self.next = cursor.map(Place::Cursor);
        }
        Ok(count)
    }

    /// Takes this part of all the `results`, and returns its length.
    pub fn fill<T>(
        &mut self,
        results: impl Iterator<Item = sufdex::Result<T>>,
        to_json: impl FnMut(T) -> sufdex::Result<Record>,
    ) -> Result<u64> {
        let skipped = match self.after {
            Some(Place::Cursor(_)) => return Err(not_a_next()),
            Some(Place::Skipped(count)) => count,
            None => 0,
        };
        let mut results = results.fuse();
        results
            .by_ref()
            .take(skipped as usize)
            .try_for_each(|it| it.map(drop))?;
        let count = self.take(&mut results, to_json)?;
        if results.next().transpose()?.is_some() {
            self.next = Some(Place::Skipped(skipped + count));
        }
        Ok(count)
    }

    fn take<T>(
        &mut self,
        results: &mut impl Iterator<Item = sufdex::Result<T>>,
        mut to_json: impl FnMut(T) -> sufdex::Result<Record>,
    ) -> Result<u64> {
        let mut bytes = 0;
        while (self.records.len() as u64) < self.limit
            && bytes <= MOST_BYTES
            && let Some(result) = results.next()
        {
            let record = to_json(result?)?;
            bytes += record.bytes();
            self.records.push(record);
        }
        Ok(self.records.len() as u64)
    }

    pub fn to_json(&self, key: &str, summary: Record) -> Record {
        let next = self.next.as_ref().map(|place| {
            self.follower.keep(&self.state);
            match place {
                Place::Cursor(cursor) => format!("{:x}-c{cursor}", self.state.number),
                Place::Skipped(count) => format!("{:x}-{count}", self.state.number),
            }
        });
        Record::default()
            .with_records(key, &self.records)
            .with_record("summary", summary)
            .with("next", next)
    }
}

fn not_a_next() -> Refusal {
    Refusal::bad_request("after must be the `next` of an earlier answer")
}

fn resume(next: &str, follower: &Follower) -> Result<(Arc<State>, Place)> {
    let parse = |(state, place): (&str, &str)| {
        let place = match place.strip_prefix('c') {
            Some(cursor) => Place::Cursor(cursor.parse().ok()?),
            None => Place::Skipped(place.parse().ok()?),
        };
        Some((u64::from_str_radix(state, 16).ok()?, place))
    };
    let (state, place) = next
        .split_once('-')
        .and_then(parse)
        .ok_or_else(not_a_next)?;
    let cause = "the index has changed too much since the first results; ask again from the start";
    let state = (follower.find(state)).ok_or_else(|| Refusal::new(StatusCode::GONE, cause))?;
    Ok((state, place))
}
