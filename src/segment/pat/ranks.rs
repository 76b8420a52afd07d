//! Reaching suffixes by their *rank*, which is their place in the tree's order, from 0.

use std::ops::Range;

use super::geometry::Link;
use super::{Partition, PatTree};
use crate::Result;
use crate::pager::{Context, PagedFile};
use crate::scan::bisect;

/// Consecutive leaves.
#[derive(Default)]
pub struct Run {
    first_rank: u64,
    pub places: Vec<u64>,
    /// For each leaf, the rank and the index of a place after its last. Empty if each has one of both.
    ends: Vec<(u64, usize)>,
}

impl Run {
    /// The places of the leaves that have any of these ranks.
    pub fn places_of(&self, ranks: Range<u64>) -> &[u64] {
        if self.ends.is_empty() {
            let index = |rank| (rank - self.first_rank) as usize;
            return self
                .places
                .get(index(ranks.start)..index(ranks.end))
                .unwrap_or_default();
        }
        let first = self.ends.partition_point(|it| it.0 <= ranks.start);
        let last = self.ends.partition_point(|it| it.0 < ranks.end);
        let start = first.checked_sub(1).map_or(0, |it| self.ends[it].1);
        &self.places[start..self.ends.get(last).map_or(self.places.len(), |it| it.1)]
    }
}

impl PatTree {
    /// Fetches side by side the remote leaves that have these ranks.
    pub fn prefetch_ranks(
        &self,
        file: &PagedFile,
        ranks: impl IntoIterator<Item = Range<u64>>,
        cx: &mut Context,
    ) -> Result<()> {
        let pieces = ranks.into_iter().flat_map(Self::pieces_of);
        cx.prefetch(pieces, |piece, cx| {
            let mut left = piece.clone();
            while !left.is_empty() {
                self.take_run(file, &mut left, &mut Run::default(), cx)?;
            }
            Ok(())
        })
    }

    /// Cuts ranks into pieces, of which few reach into more than two leaves.
    pub fn pieces_of(ranks: Range<u64>) -> impl Iterator<Item = Range<u64>> {
        const LEN: u64 = 128;
        (ranks.clone().step_by(LEN as usize)).map(move |start| start..ranks.end.min(start + LEN))
    }

    /// Appends the places of these `ranks`.
    pub fn places(
        &self,
        file: &PagedFile,
        mut ranks: Range<u64>,
        out: &mut Vec<u64>,
        cx: &mut Context,
    ) -> Result<()> {
        let mut run = Run::default();
        while !ranks.is_empty() {
            self.take_run(file, &mut ranks, &mut run, cx)?;
            out.append(&mut run.places);
        }
        Ok(())
    }

    /// Makes `run` the leaves of the first of these `ranks`, as far as one partition has them, and takes
    /// those off. There must be some.
    pub fn take_run(
        &self,
        file: &PagedFile,
        ranks: &mut Range<u64>,
        run: &mut Run,
        cx: &mut Context,
    ) -> Result<()> {
        run.first_rank = ranks.start;
        run.places.clear();
        run.ends.clear();
        if ranks.end > self.root.count {
            return Err(file.damaged(
                0,
                format!("the tree has no suffix of rank {}", ranks.end - 1),
            ));
        }
        let (mut link, mut first) = (self.root, 0);
        while link.count > 1 {
            let followed = self.follow(file, link, cx, || "list positions".to_owned())?;
            match followed.partition()? {
                Partition::Leaf(leaf) => {
                    let taken = ranks.start..ranks.end.min(first + link.count);
                    ranks.start = taken.end;
                    let Some(sets) = leaf.sets() else {
                        run.places
                            .extend(taken.map(|rank| leaf.position((rank - first) as usize)));
                        return Ok(());
                    };
                    let mut reader = sets.reader_before(taken.start - first);
                    while first + reader.suffixes_before < taken.end {
                        reader
                            .read(|page| run.places.push(page))
                            .ok_or_else(|| followed.malformed())?;
                        match first + reader.suffixes_before {
                            end if end <= taken.start => run.places.clear(),
                            end => run.ends.push((end, run.places.len())),
                        }
                    }
                    return Ok(());
                }
                Partition::Inner(inner) => {
                    let is_before = |index| first + inner.suffixes_before(index + 1) <= ranks.start;
                    let index = bisect(inner.len() - 1, is_before);
                    first += inner.suffixes_before(index);
                    let holds = |it: &Link| (first..first + it.count).contains(&ranks.start);
                    link = inner
                        .link(index)
                        .filter(holds)
                        .ok_or_else(|| followed.malformed())?;
                }
            }
        }
        ranks.start += 1;
        run.places.extend(self.places_of_single(link));
        run.ends.push((ranks.start, run.places.len()));
        Ok(())
    }
}
