//! Reaching suffixes by their *rank*, which is their place in the tree's order, from 0.

use std::ops::Range;

use super::geometry::Link;
use super::{Partition, PatTree};
use crate::Result;
use crate::pager::{Context, PagedFile};
use crate::scan::bisect;

impl PatTree {
    /// The only suffixes that can start with `prefix`, and the position of one of them: either all
    /// do, or none. The tree must not be empty.
    #[inline]
    pub fn candidates(
        &self,
        file: &PagedFile,
        prefix: &[u8],
        cx: &mut Context,
    ) -> Result<(Range<u64>, u64)> {
        let (locus, sample) = self.descend(file, prefix, cx)?;
        Ok((locus.rank..locus.rank + locus.count, sample))
    }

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
                self.take_positions(file, &mut left, &mut Vec::new(), cx)?;
            }
            Ok(())
        })
    }

    /// Cuts ranks into pieces, of which few reach into more than two leaves.
    pub fn pieces_of(ranks: Range<u64>) -> impl Iterator<Item = Range<u64>> {
        const LEN: u64 = 128;
        (ranks.clone().step_by(LEN as usize)).map(move |start| start..ranks.end.min(start + LEN))
    }

    /// Appends the positions of the first of these `ranks`, as far as one leaf partition has them,
    /// and takes those off. There must be some.
    pub fn take_positions(
        &self,
        file: &PagedFile,
        ranks: &mut Range<u64>,
        out: &mut Vec<u64>,
        cx: &mut Context,
    ) -> Result<()> {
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
                    out.extend(taken.map(|rank| leaf.position((rank - first) as usize)));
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
        out.push(link.sample);
        Ok(())
    }
}
