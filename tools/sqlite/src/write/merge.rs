//! Rewriting parts as one, without their removed rows, in steps that may lie in different transactions.
//!
//! Between steps, any connection may change the table or roll back. So each step checks that the sources are
//! still there, and the last that no row which was left out has come back.

use std::rc::Rc;
use std::time::Duration;

use super::build::{Built, PartWriter};
use super::job::Job;
use crate::error::{Error, Result};
use crate::store::{LivePart, Marks, Part, Row, Store};

const ROWS_PER_INTERRUPT_CHECK: u32 = 1024;

struct Source {
    part: Rc<Part>,
    /// The rows that were removed when the merge began.
    left_out: Marks,
    /// The rowid and the number of the next row to copy.
    next: Option<(i64, u32)>,
}

impl Source {
    fn skip_to(&mut self, row: u32) -> Result<()> {
        let row = (row..self.part.description.rows).find(|&it| !self.left_out.has(it));
        self.next = row
            .map(|it| self.part.rowid_of(it).map(|rowid| (rowid, it)))
            .transpose()?;
        Ok(())
    }
}

enum Stage {
    Reading(PartWriter),
    Sorting(Job<Built>),
    Copying(Built, Box<Part>),
}

pub struct Merge {
    sources: Vec<Source>,
    stage: Stage,
}

impl Merge {
    /// The parts have some live row.
    pub fn new(store: &Store, parts: &[LivePart]) -> Result<Self> {
        let source = |live: &LivePart| {
            let mut source = Source {
                part: Rc::clone(&live.part),
                left_out: live.part.marks()?,
                next: None,
            };
            if source.left_out.count() != live.removed {
                return Err(live.part.damaged("the number of its removed rows is wrong"));
            }
            source.skip_to(0).map(|()| source)
        };
        Ok(Self {
            sources: parts.iter().map(source).collect::<Result<_>>()?,
            stage: Stage::Reading(PartWriter::new(store)?),
        })
    }

    pub fn has(&self, part: &Part) -> bool {
        self.sources.iter().any(|it| it.part.is(part))
    }

    /// Reads or writes about `budget` bytes, or with none, does all that is left. Returns the merge, unless it has
    /// ended or has been overtaken.
    pub fn advance(mut self, store: &Store, budget: Option<u64>) -> Result<Option<Self>> {
        let live = store.parts()?;
        if !self
            .sources
            .iter()
            .all(|source| live.iter().any(|it| it.part.is(&source.part)))
        {
            return self.give_up(store);
        }
        loop {
            self.stage = match self.stage {
                Stage::Reading(mut writer) => {
                    match read(store, &mut self.sources, &mut writer, budget)? {
                        true => Stage::Sorting(writer.finish()?),
                        false => Stage::Reading(writer),
                    }
                }
                Stage::Sorting(job) => {
                    let built = match budget {
                        None => Some(job.wait(&store.shadow)?),
                        Some(_) => match job.within(Duration::ZERO) {
                            Ok(built) => built,
                            // The commit that finds this is not at fault, and a later one tries again.
                            Err(error) => {
                                store.shadow.database.log(&error);
                                return Ok(None);
                            }
                        },
                    };
                    match built {
                        None => Stage::Sorting(job),
                        Some(built) => {
                            if budget.is_some() {
                                abandon_copies(store)?;
                            }
                            let part = built.reserve(store)?;
                            Stage::Copying(built, Box::new(part))
                        }
                    }
                }
                Stage::Copying(ref built, ref part) => {
                    let still =
                        "SELECT 1 FROM $parts WHERE id = ?1 AND digest = ?2 AND state = 'copying'";
                    if store
                        .shadow
                        .integer(still, &[part.id.into(), part.digest.into()])?
                        .is_none()
                    {
                        return Ok(None);
                    } else if !built.copy(store, part, budget.unwrap_or(u64::MAX))? {
                        return Ok(Some(self));
                    }
                    return if self.switch_to(store, part).map_err(Error::midway)? {
                        Ok(None)
                    } else {
                        self.give_up(store)
                    };
                }
            };
            if budget.is_some() {
                return Ok(Some(self));
            }
        }
    }

    /// Puts the new part in the place of the sources. Returns false if it lacks a row that is live again.
    fn switch_to(&self, store: &Store, part: &Part) -> Result<bool> {
        let now = self
            .sources
            .iter()
            .map(|it| it.part.marks())
            .collect::<Result<Vec<_>>>()?;
        if self
            .sources
            .iter()
            .zip(&now)
            .any(|(source, now)| source.left_out.less(now).next().is_some())
        {
            return Ok(false);
        }
        for (source, now) in self.sources.iter().zip(&now) {
            for row in now.less(&source.left_out) {
                let rowid = source.part.rowid_of(row)?;
                part.rows_within(&(rowid..=rowid))?
                    .try_for_each(|it| part.remove(it))?;
            }
            store.set_live(&source.part, false)?;
        }
        store.set_live(part, true).map(|()| true)
    }

    fn give_up(self, store: &Store) -> Result<Option<Self>> {
        if let Stage::Copying(_, part) = self.stage {
            let template = "UPDATE $parts SET state = 'dead' WHERE id = ?1 AND digest = ?2 AND state = 'copying'";
            store
                .shadow
                .execute(template, &[part.id.into(), part.digest.into()])?;
        }
        Ok(None)
    }
}

/// The connection that began such a copy may be gone. If it is not, it notices.
pub fn abandon_copies(store: &Store) -> Result<()> {
    store.shadow.execute(
        "UPDATE $parts SET state = 'dead' WHERE state = 'copying'",
        &[],
    )
}

/// Returns whether all rows have been read.
fn read(
    store: &Store,
    sources: &mut [Source],
    writer: &mut PartWriter,
    budget: Option<u64>,
) -> Result<bool> {
    let end = budget.map_or(u64::MAX, |it| writer.weight.saturating_add(it));
    while writer.weight < end {
        let waiting = sources.iter_mut().filter_map(|it| Some((it.next?, it)));
        let Some(((rowid, row), source)) = waiting.min_by_key(|it| it.0) else {
            return Ok(true);
        };
        writer.add(
            store,
            &Row {
                rowid,
                values: source.part.values(row)?,
            },
        )?;
        source.skip_to(row + 1)?;
        if row.is_multiple_of(ROWS_PER_INTERRUPT_CHECK) {
            store.shadow.check_interrupt()?;
        }
    }
    Ok(false)
}
