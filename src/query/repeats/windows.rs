//! Finding the windows of some length that are equal.
//!
//! The sort settles windows up to the depth cap. Longer ones are found by doubling: each window that
//! repeats is named by its first occurrence, and two windows are equal if the names of their two
//! halves are. So no text is compared again, however long the windows are.

use super::marked::Marked;
use crate::Result;
use crate::progress::{Phase, Watcher};
use crate::sort::{self, Branch, Corpus, DEPTH_CAP, Record, RecordSorter, SuffixStream, Suffixes};
use crate::storage::{SpoolReader, Workspace};

const RECORDS_PER_REPORT: u64 = 1 << 16;

type Visit<'a> = &'a mut dyn FnMut(u64, bool) -> Result<()>;

pub fn mark_repeated(
    corpus: &Corpus,
    len: u64,
    marked: &mut Marked,
    workspace: &Workspace,
    watcher: Watcher,
) -> Result<()> {
    let mut known = DEPTH_CAP as u64;
    if len <= known {
        return within_cap(corpus, len as usize, workspace, watcher, |at, it| {
            marked.push(at, it)
        });
    }
    let mut names = Names::new(workspace);
    within_cap(corpus, DEPTH_CAP, workspace, watcher, |at, it| {
        names.push(at, it)
    })?;
    while known * 2 < len {
        let shorter = std::mem::replace(&mut names, Names::new(workspace));
        shorter.lengthened(known, workspace, watcher, &mut |at, it| names.push(at, it))?;
        known *= 2;
    }
    names.lengthened(len - known, workspace, watcher, &mut |at, it| {
        marked.push(at, it)
    })
}

/// Calls `visit` with each position, and whether its window equals that of the one before.
fn within_cap(
    corpus: &Corpus,
    len: usize,
    workspace: &Workspace,
    watcher: Watcher,
    mut visit: impl FnMut(u64, bool) -> Result<()>,
) -> Result<()> {
    let (mut sorted, mut batch) = (
        sort::sort(corpus, sort::Detail::ALL, workspace, watcher)?,
        Suffixes::default(),
    );
    let (mut done, mut is_whole) = (0, None);
    while sorted.next_batch(&mut batch)? > 0 {
        for (&position, &branch) in batch.positions.iter().zip(&batch.branches) {
            let equals_last = if branch == Branch::TIE {
                // A bucket may also be of suffixes that end alike before the window does.
                *is_whole.get_or_insert_with(|| corpus.suffix(position as usize, len).len() == len)
            } else {
                is_whole = None;
                branch.byte() >= len
            };
            visit(position, equals_last)?;
        }
        done += batch.len() as u64;
        batch.drop_first(batch.len());
        watcher(Phase::Comparing, done)?;
    }
    Ok(())
}

/// The position and the name of each window that repeats.
struct Names {
    named: RecordSorter<[u64; 2]>,
    /// The first of the current equal windows, and whether it has been named.
    first: (u64, bool),
}

impl Names {
    fn new(workspace: &Workspace) -> Self {
        Self {
            named: RecordSorter::new(workspace),
            first: (0, false),
        }
    }

    /// Equal windows come together.
    fn push(&mut self, position: u64, equals_last: bool) -> Result<()> {
        if !equals_last {
            self.first = (position, false);
            return Ok(());
        } else if !std::mem::replace(&mut self.first.1, true) {
            self.named.push([self.first.0; 2])?;
        }
        self.named.push([position, self.first.0])
    }

    /// As [`within_cap`], for windows that are longer by `step`, which is at most their length.
    fn lengthened(
        self,
        step: u64,
        workspace: &Workspace,
        watcher: Watcher,
        visit: Visit,
    ) -> Result<()> {
        let (mut in_order, mut done) = (workspace.spool(), 0_u64);
        let mut report = || {
            // These steps are few, and their sizes not known, so they only look for a cancellation.
            done += 1;
            match done.is_multiple_of(RECORDS_PER_REPORT) {
                true => watcher(Phase::Comparing, u64::MAX),
                false => Ok(()),
            }
        };
        self.named
            .finish(|record| report().and_then(|()| record.write(&mut in_order)))?;
        let next = |reader: &mut SpoolReader| {
            (!reader.is_done())
                .then(|| <[u64; 2]>::read(reader))
                .transpose()
        };
        let (mut firsts, mut seconds) = (in_order.reader(), in_order.reader());
        let (mut pairs, mut second) = (RecordSorter::new(workspace), next(&mut seconds)?);
        while let Some([position, name]) = next(&mut firsts)? {
            while second.is_some_and(|[at, _]| at < position + step) {
                second = next(&mut seconds)?;
            }
            if let Some([_, later_name]) = second.filter(|[at, _]| *at == position + step) {
                pairs.push([name, later_name, position])?;
            }
            report()?;
        }
        let mut last = None;
        pairs.finish(|[name, later_name, position]| {
            report()?;
            visit(
                position,
                last.replace([name, later_name]) == Some([name, later_name]),
            )
        })
    }
}
