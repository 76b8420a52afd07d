//! The rows of one part that a query may want, in its order.

use std::ops::{Range, RangeInclusive};

use sufdex::Results;

use super::plan::{Query, Searches};
use crate::error::Result;
use crate::store::{LivePart, RemovedReader};

enum Candidates {
    /// The part is not read until the scan gets to its rowids.
    Unopened,
    All(Range<u32>),
    /// For each column, its results and the next of them, if that has been taken.
    Found(Vec<(Results<u32>, Option<u32>)>),
}

pub struct Stream {
    pub live: LivePart,
    pub removed: RemovedReader,
    /// The rowid of the next candidate, or while `row` is `None`, one that it does not come before.
    pub next: Option<i64>,
    pub row: Option<u32>,
    /// The number of a term that each candidate is known to have.
    pub sure_term: Option<usize>,
    candidates: Candidates,
}

impl Stream {
    pub fn new(live: LivePart, descends: bool) -> Self {
        let rowids = &live.part.description.rowids;
        Self {
            next: Some(*if descends {
                rowids.end()
            } else {
                rowids.start()
            }),
            live,
            removed: RemovedReader::default(),
            row: None,
            sure_term: None,
            candidates: Candidates::Unopened,
        }
    }

    /// Moves to the next candidate. Only those among `rowids` are still wanted.
    pub fn advance(&mut self, query: &Query, rowids: &RangeInclusive<i64>) -> Result<()> {
        if matches!(self.candidates, Candidates::Unopened) {
            self.open(query, rowids)?;
        }
        self.row = match &mut self.candidates {
            Candidates::Unopened => None,
            Candidates::All(rows) if query.descends => rows.next_back(),
            Candidates::All(rows) => rows.next(),
            Candidates::Found(columns) => {
                for (results, next) in columns.iter_mut().filter(|it| it.1.is_none()) {
                    *next = results.next().transpose()?;
                }
                let each = columns.iter().filter_map(|it| it.1);
                let first = if query.descends {
                    each.max()
                } else {
                    each.min()
                };
                columns
                    .iter_mut()
                    .filter(|it| it.1 == first)
                    .for_each(|it| it.1 = None);
                first
            }
        };
        self.next = self.row.map(|it| self.live.part.rowid_of(it)).transpose()?;
        Ok(())
    }

    fn open(&mut self, query: &Query, rowids: &RangeInclusive<i64>) -> Result<()> {
        let part = &self.live.part;
        let rows = part.rows_within(rowids)?;
        let mut rarest = None::<(u64, usize, Searches)>;
        // One row is quicker to look at than to find.
        for (number, term) in query.terms.iter().enumerate().filter(|_| rows.len() > 1) {
            if let Some((found, searches)) = term.rarest_in(part, query.terms.len() > 1)? {
                rarest = rarest
                    .filter(|it| it.0 <= found)
                    .or(Some((found, number, searches)));
            }
        }
        let Some((_, number, searches)) = rarest else {
            self.candidates = Candidates::All(rows);
            return Ok(());
        };
        let find = |(file, search)| {
            Ok((
                part.segment(file)?
                    .find(search, rows.clone(), query.descends)?,
                None,
            ))
        };
        self.candidates = Candidates::Found(searches.into_iter().map(find).collect::<Result<_>>()?);
        // NULL is stored as empty text.
        self.sure_term = Some(number).filter(|_| !query.terms[number].pattern.is_in(b""));
        Ok(())
    }
}
