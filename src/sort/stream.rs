//! Handing on the sorted suffixes, with their branches and with whole buckets.

use super::entry::{Entry, Format};
use super::induce::Induced;
use super::long_bucket::{Merge, Pieces};
use super::ranges::Ranges;
use super::{Branch, Corpus, Detail, SuffixStream, Suffixes};
use crate::memory::Reservation;
use crate::storage::Workspace;
use crate::{Result, cancel};

pub enum Source<'a> {
    /// Its buckets are in the order of position.
    IndexPoints(Ranges<'a>),
    All(Box<Induced<'a>>),
}

pub struct Sorted<'a> {
    source: Source<'a>,
    /// What the source gave last. The next is made while these are dealt with.
    ready: Vec<Entry>,
    has_ended: bool,
    outlet: Outlet<'a>,
    _reservation: Reservation,
}

struct Outlet<'a> {
    corpus: &'a Corpus,
    format: Format,
    detail: Detail<'a>,
    workspace: Workspace,
    orders_buckets: bool,
    batch_len: usize,
    /// Those that have not been handed on. The last bucket waits, since it may go on.
    entries: Vec<Entry>,
    branches: Vec<Branch>,
    /// The earlier part of the first bucket, if that is long.
    pieces: Option<Pieces>,
    /// A long bucket that is being handed on, and the branch of its next suffix.
    merge: Option<(Merge, Branch)>,
}

impl<'a> Sorted<'a> {
    pub fn new(
        corpus: &'a Corpus,
        source: Source<'a>,
        detail: Detail<'a>,
        batch_len: usize,
        workspace: &Workspace,
        reservation: Reservation,
    ) -> Self {
        Self {
            outlet: Outlet {
                corpus,
                format: Format::new(corpus.positions()),
                detail,
                workspace: workspace.clone(),
                orders_buckets: matches!(source, Source::All(_)),
                batch_len,
                entries: Vec::new(),
                branches: Vec::new(),
                pieces: None,
                merge: None,
            },
            source,
            ready: Vec::new(),
            has_ended: false,
            _reservation: reservation,
        }
    }
}

impl SuffixStream for Sorted<'_> {
    fn next_batch(&mut self, batch: &mut Suffixes) -> Result<usize> {
        let before = batch.len();
        let outlet = &mut self.outlet;
        while batch.len() == before {
            cancel::check()?;
            if outlet.merge.is_some() {
                outlet.give_merged(batch);
            } else if !self.has_ended {
                outlet.entries.append(&mut self.ready);
                let len = outlet.batch_len;
                let fill = || match &mut self.source {
                    Source::IndexPoints(ranges) => ranges.fill(&mut self.ready),
                    Source::All(induced) => induced.fill(len, &mut self.ready),
                };
                let (filled, given) = rayon::join(fill, || outlet.give(false, batch));
                filled.and(given)?;
                self.has_ended = self.ready.is_empty();
            } else if outlet.entries.is_empty() {
                break;
            } else {
                outlet.give(true, batch)?;
            }
        }
        Ok(batch.len() - before)
    }
}

impl Outlet<'_> {
    /// Hands on the buckets that are whole, unless a long one comes first.
    fn give(&mut self, is_last: bool, batch: &mut Suffixes) -> Result<()> {
        let Some(last) = self.entries.len().checked_sub(1) else {
            return Ok(());
        };
        let known = self.branches.len().max(1);
        self.branches.resize(self.entries.len(), Branch::NONE);
        self.detail.find_branches(
            self.corpus,
            self.format,
            &self.entries[known - 1..],
            &mut self.branches[known..],
        );

        let starts_bucket = |&branch: &Branch| branch != Branch::TIE || !self.orders_buckets;
        let first_end = self.branches[1..]
            .iter()
            .position(starts_bucket)
            .map(|it| it + 1);
        let first_end = first_end.or(is_last.then_some(last + 1));
        let taken = match first_end {
            None if last < self.batch_len => 0,
            None => {
                let pieces = self
                    .pieces
                    .get_or_insert_with(|| Pieces::new(self.format, &self.workspace));
                pieces.push(&mut self.entries[..last])?;
                // The one that stays stands for the bucket's start.
                self.branches[last] = self.branches[0];
                last
            }
            Some(end) => match self.pieces.take() {
                Some(mut pieces) => {
                    pieces.push(&mut self.entries[..end])?;
                    self.merge = Some((pieces.into_merge()?, self.branches[0]));
                    end
                }
                None => {
                    let last_start = self
                        .branches
                        .iter()
                        .rposition(starts_bucket)
                        .filter(|_| !is_last);
                    let len = last_start.unwrap_or(last + 1);
                    self.give_first(len, batch);
                    len
                }
            },
        };
        self.entries.drain(..taken);
        self.branches.drain(..taken);
        Ok(())
    }

    fn give_first(&mut self, len: usize, batch: &mut Suffixes) {
        let format = self.format;
        let branches = &self.branches[..len];
        let mut end = 1;
        while self.orders_buckets
            && let Some(skipped) =
                Branch::find_all(&branches[end.min(len)..], |it| it == Branch::TIE).next()
        {
            let tie = end + skipped;
            end = tie
                + branches[tie..]
                    .iter()
                    .take_while(|&&it| it == Branch::TIE)
                    .count();
            self.entries[tie - 1..end].sort_unstable_by_key(|&it| format.position(it));
        }
        batch.extend(format, &self.entries[..len]);
        batch.branches.extend_from_slice(branches);
    }

    fn give_merged(&mut self, batch: &mut Suffixes) {
        let Some((mut merge, first_branch)) = self.merge.take() else {
            return;
        };
        let entries = Vec::from_iter(merge.by_ref().take(self.batch_len));
        if !entries.is_empty() {
            batch.extend(self.format, &entries);
            batch.branches.push(first_branch);
            batch.branches.resize(batch.len(), Branch::TIE);
            self.merge = Some((merge, Branch::TIE));
        }
    }
}

impl Suffixes {
    /// Leaves the branches to the caller.
    fn extend(&mut self, format: Format, entries: &[Entry]) {
        self.positions
            .extend(entries.iter().map(|&it| format.position(it) as u64));
        if let Some(bytes) = &mut self.bytes_before {
            bytes.extend(entries.iter().map(|&it| format.symbol(it)));
        }
    }
}
