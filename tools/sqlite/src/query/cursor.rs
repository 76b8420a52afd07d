//! A scan: the pending rows and those of the parts, merged by their rowids.

use std::cmp::Ordering;
use std::ops::{ControlFlow, RangeInclusive};
use std::rc::Rc;

use super::plan::{Bound, Query, Term};
use super::stream::Stream;
use crate::error::Result;
use crate::sqlite::Value;
use crate::store::{Part, Place, RemovedReader, Row, Store};

const STEPS_PER_INTERRUPT_CHECK: u64 = 256;

enum Current {
    Whole(Vec<Value>),
    InPart(Rc<Part>, u32),
}

/// What is known of the next pending row that matches.
enum NextPending {
    Unknown,
    Is(Row),
    None,
}

pub struct Cursor {
    /// Its rowids shrink to those that are still to come.
    query: Query,
    streams: Vec<Stream>,
    pending: NextPending,
    current: Option<(i64, Current)>,
    /// The table's count of changes when the parts were listed.
    changes: Option<u64>,
}

impl Cursor {
    /// It is before the first row.
    pub fn new(query: Query) -> Self {
        Self {
            query,
            streams: Vec::new(),
            pending: NextPending::Unknown,
            current: None,
            changes: None,
        }
    }

    /// `None` after the last row.
    pub fn rowid(&self) -> Option<i64> {
        self.current.as_ref().map(|it| it.0)
    }

    pub fn value(&mut self, store: &Store, changes: u64, column: usize) -> Result<Value> {
        self.catch_up(store, changes)?;
        match &self.current {
            Some((_, Current::InPart(part, row))) => part.value(*row, column),
            Some((_, Current::Whole(values))) => {
                Ok(values.get(column).cloned().unwrap_or(Value::Null))
            }
            None => Ok(Value::Null),
        }
    }

    /// The connection may write or roll back between the steps of a scan, and so replace its parts.
    fn catch_up(&mut self, store: &Store, changes: u64) -> Result<()> {
        if self.changes == Some(changes) {
            return Ok(());
        }
        let parts = store.parts()?;
        if let Some((rowid, current @ Current::InPart(..))) = &mut self.current {
            *current = match store.find(&parts, *rowid)? {
                Some(Place::InPart(part, row)) => Current::InPart(part, row),
                _ => {
                    let row = store
                        .shadow
                        .pending_rows(&(*rowid..=*rowid), false, |it| Ok(ControlFlow::Break(it)))?;
                    Current::Whole(row.map_or_else(Vec::new, |it| it.values))
                }
            };
        }
        let mut old = std::mem::take(&mut self.streams);
        for live in parts {
            let mut stream = match old.iter().position(|it| it.live.part.is(&live.part)) {
                Some(number) => old.swap_remove(number),
                None => Stream::new(live.clone(), self.query.descends),
            };
            (stream.live, stream.removed) = (live, RemovedReader::default());
            self.streams.push(stream);
        }
        (self.pending, self.changes) = (NextPending::Unknown, Some(changes));
        Ok(())
    }

    pub fn advance(&mut self, store: &Store, changes: u64) -> Result<()> {
        self.current = None;
        self.catch_up(store, changes)?;
        while let Some((rowid, found)) = self.next_match(store)? {
            let side = if self.query.descends {
                Ordering::Less
            } else {
                Ordering::Greater
            };
            self.query.bound(Bound(side, false), &rowid.into());
            self.current = match store.shadow.definition.content {
                // `REPLACE` can take a row from the content without running a trigger.
                Some(_) => store
                    .shadow
                    .content_row(rowid)?
                    .map(|it| (rowid, Current::Whole(it.values))),
                None => Some((rowid, found)),
            };
            if self.current.is_some() {
                break;
            }
        }
        Ok(())
    }

    fn next_match(&mut self, store: &Store) -> Result<Option<(i64, Current)>> {
        let Some(rowids) = self.query.rowids.clone() else {
            return Ok(None);
        };
        if matches!(self.pending, NextPending::Unknown) {
            self.pending = self
                .find_pending(store, &rowids)?
                .map_or(NextPending::None, NextPending::Is);
        }
        let query = &self.query;
        // Inverting its bits turns the order around, and cannot overflow.
        let order = |rowid: i64| if query.descends { !rowid } else { rowid };
        let last = order(match &self.pending {
            NextPending::Is(row) => row.rowid,
            _ => {
                *if query.descends {
                    rowids.start()
                } else {
                    rowids.end()
                }
            }
        });
        for step in 1_u64.. {
            let waiting = self
                .streams
                .iter_mut()
                .filter_map(|it| Some((it.next?, it)));
            let Some((rowid, stream)) = waiting
                .min_by_key(|it| order(it.0))
                .filter(|it| order(it.0) <= last)
            else {
                break;
            };
            match stream.row.take() {
                None => stream.advance(query, &rowids)?,
                Some(row) if rowids.contains(&rowid) && is_match(store, query, stream, row)? => {
                    return Ok(Some((
                        rowid,
                        Current::InPart(Rc::clone(&stream.live.part), row),
                    )));
                }
                Some(_) => {}
            }
            if step.is_multiple_of(STEPS_PER_INTERRUPT_CHECK) {
                store.shadow.check_interrupt()?;
            }
        }
        Ok(
            match std::mem::replace(&mut self.pending, NextPending::Unknown) {
                NextPending::Is(row) => Some((row.rowid, Current::Whole(row.values))),
                _ => None,
            },
        )
    }

    fn find_pending(&self, store: &Store, rowids: &RangeInclusive<i64>) -> Result<Option<Row>> {
        store
            .shadow
            .pending_rows(rowids, self.query.descends, |row| {
                for term in &self.query.terms {
                    if !has(store, term, |column| Ok(&row.values[column]))? {
                        return Ok(ControlFlow::Continue(()));
                    }
                }
                Ok(ControlFlow::Break(row))
            })
    }
}

/// SQLite itself checks the terms that are not exact.
fn is_match(store: &Store, query: &Query, stream: &mut Stream, row: u32) -> Result<bool> {
    if stream.removed.has(&stream.live, row)? {
        return Ok(false);
    }
    for (number, term) in query.terms.iter().enumerate() {
        let is_open = term.operator.is_exact() && stream.sure_term != Some(number);
        if is_open && !has(store, term, |column| stream.live.part.value(row, column))? {
            return Ok(false);
        }
    }
    Ok(true)
}

fn has<V: std::borrow::Borrow<Value>>(
    store: &Store,
    term: &Term,
    value_of: impl Fn(usize) -> Result<V>,
) -> Result<bool> {
    for &column in &term.columns {
        if store
            .shadow
            .text_of(value_of(column)?.borrow())?
            .is_some_and(|it| term.pattern.is_in(&it))
        {
            return Ok(true);
        }
    }
    Ok(false)
}
