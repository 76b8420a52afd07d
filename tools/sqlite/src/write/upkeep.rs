//! When pending rows become a part, and how much merging each commit pays for.

use std::cell::{Cell, RefCell};
use std::ops::ControlFlow;

use libsqlite3_sys::SQLITE_ERROR;

use super::build::PartWriter;
use super::merge::{Merge, abandon_copies};
use crate::definition::LARGEST_PART_BYTES;
use crate::error::{Error, Result};
use crate::sqlite::Value;
use crate::store::{BLOCK_BYTES, LivePart, Part, Store, weight_of};

/// A commit waits for merges of up to so many times what it has written or flushed.
const MERGED_AT_ONCE: u64 = 5;
/// Each so many parts past twice that many double it, up to 16 times. Else a program whose connections all end
/// before their large merges do would gather parts without end.
const PARTS_PER_DOUBLING: usize = 8;
/// A commit takes a large merge forward by so many times what it has written.
const MERGED_IN_STEPS: u64 = 32;
/// A connection that has made fewer will probably be gone before a large merge ends.
const COMMITS_BEFORE_LARGE_MERGES: u64 = 4;

const ALL: std::ops::RangeInclusive<i64> = i64::MIN..=i64::MAX;

/// Its counts are weights, and only steer. A rollback to a savepoint may leave them too high.
#[derive(Default)]
pub struct Upkeep {
    /// Of the rows that this transaction has added and removed.
    written: Cell<u64>,
    /// Of those that it has added since it last flushed.
    added: Cell<u64>,
    /// Whether a pattern has been looked for in those.
    was_searched: Cell<bool>,
    commits: Cell<u64>,
    large_merge: RefCell<Option<Merge>>,
}

impl Upkeep {
    pub fn note_search(&self) {
        self.was_searched.set(self.added.get() > 0);
    }

    pub fn note_removed(&self, weight: u64) {
        self.written.update(|it| it + weight);
    }

    /// A transaction that only writes flushes as late as it can, so that a bulk load makes few parts.
    pub fn note_added(&self, store: &Store, weight: u64) -> Result<()> {
        self.written.update(|it| it + weight);
        self.added.update(|it| it + weight);
        let limit = if self.was_searched.get() {
            store.shadow.definition.pending_bytes
        } else {
            LARGEST_PART_BYTES
        };
        if self.added.get() >= limit {
            let flushed = self
                .flush(store, 0)
                .and_then(|it| self.merge_at_once(store, it));
            flushed.map_err(Error::midway)?;
        }
        Ok(())
    }

    pub fn end_transaction(&self) {
        self.written.set(0);
        self.added.set(0);
        self.was_searched.set(false);
    }

    pub fn before_commit(&self, store: &Store) -> Result<()> {
        let (shadow, written) = (&store.shadow, self.written.get());
        // A rollback to a savepoint may have undone the table's creation, or its renaming.
        let pending = match shadow.integer(
            "SELECT pending FROM $config WHERE shape = ?1",
            std::slice::from_ref(&shadow.shape),
        ) {
            Ok(Some(pending)) if written > 0 => {
                (pending.max(0) as u64).saturating_add(self.added.get())
            }
            Err(error) if error.code != SQLITE_ERROR => return Err(error),
            _ => return Ok(()),
        };
        let limit = shadow.definition.pending_bytes;
        let flushed = match pending.max(written) >= limit {
            true => self.flush(store, limit / 2)?,
            false => set_pending(store, pending).map(|()| 0)?,
        };
        self.end_transaction();
        self.commits.update(|it| it + 1);
        self.merge_at_once(store, written.max(flushed))?;

        let budget = limit / 4 + MERGED_IN_STEPS * written;
        let merge = match self.large_merge.take() {
            None if self.commits.get() >= COMMITS_BEFORE_LARGE_MERGES => {
                first_due(store, store.parts()?)
                    .map(|it| Merge::new(store, &it))
                    .transpose()?
            }
            merge => merge,
        };
        self.large_merge
            .replace(merge.map_or(Ok(None), |it| it.advance(store, Some(budget)))?);
        collect_garbage(store, budget)
    }

    /// Makes parts of the pending rows, unless they weigh less than `least`. Returns what those parts weigh.
    fn flush(&self, store: &Store, least: u64) -> Result<u64> {
        let (shadow, mut seen, mut flushed) = (&store.shadow, 0, 0);
        let mut is_due = shadow
            .pending_rows(&ALL, false, |row| {
                seen += weight_of(&row.values);
                Ok(if seen >= least {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(())
                })
            })?
            .is_some();
        while is_due {
            let mut writer = PartWriter::new(store)?;
            let first_left = shadow.pending_rows(&ALL, false, |row| {
                match writer.weight >= LARGEST_PART_BYTES {
                    true => Ok(ControlFlow::Break(row.rowid)),
                    false => writer.add(store, &row).map(ControlFlow::Continue),
                }
            })?;
            flushed += writer.weight;
            let built = writer.finish()?.wait(shadow)?;
            let replace_rows = || {
                // The rows go first, so that the part takes their pages.
                match first_left {
                    Some(rowid) => {
                        shadow.execute("DELETE FROM $pending WHERE id < ?1", &[rowid.into()])?
                    }
                    None => shadow.execute("DELETE FROM $pending", &[])?,
                }
                let part = built.reserve(store)?;
                built.copy(store, &part, u64::MAX)?;
                store.set_live(&part, true)
            };
            replace_rows().map_err(Error::midway)?;
            (is_due, seen) = (first_left.is_some(), 0);
        }
        self.added.set(0);
        self.was_searched.set(false);
        set_pending(store, seen).map(|()| flushed)
    }

    /// Does the merges that are small beside a write of this weight.
    fn merge_at_once(&self, store: &Store, weight: u64) -> Result<()> {
        let doublings = (drop_empty_parts(store)?.len() / PARTS_PER_DOUBLING)
            .saturating_sub(1)
            .min(4);
        let mut left = (MERGED_AT_ONCE * weight) << doublings;
        loop {
            let mut parts = store.parts()?;
            let large_merge = self.large_merge.borrow();
            // Four parts merge, and the planner would join a small merge to the large one that it leads to.
            parts.retain(|it| {
                it.weight() <= left / 4
                    && !large_merge
                        .as_ref()
                        .is_some_and(|merge| merge.has(&it.part))
            });
            let Some(mut due) = first_due(store, parts) else {
                return Ok(());
            };
            due.sort_by_key(LivePart::weight);
            let mut merged = 0;
            due.retain(|it| {
                merged + it.weight() <= left && {
                    merged += it.weight();
                    true
                }
            });
            left -= merged;
            Merge::new(store, &due)?.advance(store, None)?;
            collect_garbage(store, 4 * merged + store.shadow.definition.pending_bytes)?;
        }
    }

    /// Makes as few parts as can be, with no pending or removed rows.
    pub fn optimize(&self, store: &Store) -> Result<()> {
        self.large_merge.take();
        abandon_copies(store)?;
        self.flush(store, 0)?;
        let parts = drop_empty_parts(store)?;
        let mut groups = store
            .host
            .merges(&Vec::from_iter(parts.iter().map(LivePart::weight)), true);
        let grouped = groups.concat();
        groups.extend(
            (0..parts.len())
                .filter(|it| parts[*it].removed > 0 && !grouped.contains(it))
                .map(|it| vec![it]),
        );
        for group in groups {
            collect_garbage(store, u64::MAX)?;
            Merge::new(
                store,
                &Vec::from_iter(group.iter().map(|&it| parts[it].clone())),
            )?
            .advance(store, None)?;
        }
        collect_garbage(store, u64::MAX)
    }
}

fn set_pending(store: &Store, weight: u64) -> Result<()> {
    store
        .shadow
        .execute("UPDATE $config SET pending = ?1", &[(weight as i64).into()])
}

/// Returns the parts that are left.
fn drop_empty_parts(store: &Store) -> Result<Vec<LivePart>> {
    let (empty, others): (Vec<_>, _) = store.parts()?.into_iter().partition(|it| it.rows() == 0);
    for LivePart { part, removed } in empty {
        if part.marks()?.count() != removed {
            return Err(part.damaged("the number of its removed rows is wrong"));
        }
        store.set_live(&part, false).map_err(Error::midway)?;
    }
    Ok(others)
}

/// The smallest merge that the policy wants, or else a part that has lost a third of its rows.
fn first_due(store: &Store, parts: Vec<LivePart>) -> Option<Vec<LivePart>> {
    match store
        .host
        .merges(&Vec::from_iter(parts.iter().map(LivePart::weight)), false)
        .first()
    {
        Some(group) => Some(group.iter().map(|&it| parts[it].clone()).collect()),
        None => parts
            .into_iter()
            .find(|it| 2 * it.removed >= it.rows())
            .map(|it| vec![it]),
    }
}

/// Deletes about `budget` bytes of the parts that are dead.
fn collect_garbage(store: &Store, budget: u64) -> Result<()> {
    let (shadow, mut left) = (&store.shadow, budget.div_ceil(BLOCK_BYTES) as i64);
    while let Some(id) = shadow
        .integer("SELECT id FROM $parts WHERE state = 'dead' LIMIT 1", &[])?
        .filter(|_| left > 0)
    {
        // The next part's id bounds it, so that a damaged row cannot take that part's blocks with it.
        let end = shadow
            .integer("SELECT min(id) FROM $parts WHERE id > ?1", &[id.into()])?
            .unwrap_or(i64::MAX);
        let first = shadow.integer(
            "SELECT min(id) FROM $blocks WHERE id >= ?1 AND id < ?2",
            &[id, end].map(Value::from),
        )?;
        if let Some(first) = first {
            let end = end.min(first.saturating_add(left));
            shadow.execute(
                "DELETE FROM $blocks WHERE id >= ?1 AND id < ?2",
                &[first, end].map(Value::from),
            )?;
            left -= end
                .saturating_sub(first)
                .min(shadow.integer("SELECT changes()", &[])?.unwrap_or(0).max(1));
        } else {
            Part::forget_marks(shadow, id)?;
            shadow.execute("DELETE FROM $parts WHERE id = ?1", &[id.into()])?;
            left -= 1;
        }
    }
    Ok(())
}
