//! The occurrences of one pattern in one segment.

use super::Segment;
use super::long_pattern::LongMatches;
use super::pat::{PatTree, Walk};
use super::sparse::SparseMatches;
use super::structure::{Structure, SuffixTree};
use crate::Result;
use crate::pager::Meter;
use crate::sort::DEPTH_CAP;

/// A cursor over positions, in no useful order. A clone lists what is left once more.
#[derive(Clone)]
pub struct Matches {
    count: Option<u64>,
    source: Source,
}

#[derive(Clone)]
enum Source {
    Nothing,
    Subtree(Walk),
    Long(Box<LongMatches<PatTree>>),
    Sparse(Box<SparseMatches>),
    Union(Vec<Matches>),
}

impl Matches {
    #[inline]
    pub(super) fn find(segment: &Segment, pattern: &[u8], meter: &mut Meter) -> Result<Self> {
        let found = match &segment.structure {
            Structure::Pat(tree) if pattern.len() <= DEPTH_CAP => {
                let found = tree.find(segment, pattern, meter)?;
                found.map(|(count, walk)| (Some(count), Source::Subtree(walk)))
            }
            Structure::Pat(tree) => {
                let long = LongMatches::plan(tree, segment, pattern, (0, 1), meter)?;
                long.map(|long| (None, Source::Long(Box::new(long))))
            }
            Structure::Sparse(sparse) => {
                let (count, matches) = SparseMatches::find(sparse, segment, pattern, meter)?;
                Some((count, Source::Sparse(Box::new(matches))))
            }
        };
        let (count, source) = found.unwrap_or((Some(0), Source::Nothing));
        Ok(Self { count, source })
    }

    /// The positions of all of these, which were found in one segment.
    pub fn union(all: Vec<Self>) -> Self {
        Self {
            count: all
                .iter()
                .try_fold(0, |sum: u64, it| sum.checked_add(it.count?)),
            source: Source::Union(all),
        }
    }

    /// How many there are in all, if that is known without listing them.
    #[inline]
    pub fn known_count(&self) -> Option<u64> {
        self.count
    }

    /// Appends about a page of positions at most, perhaps none. Returns false if none were left.
    /// `segment` is the one that they were found in.
    pub fn step(
        &mut self,
        segment: &Segment,
        out: &mut Vec<u64>,
        meter: &mut Meter,
    ) -> Result<bool> {
        match (&mut self.source, &segment.structure) {
            (Source::Nothing, _) => Ok(false),
            (Source::Union(all), _) => {
                while let Some(last) = all.last_mut()
                    && !last.step(segment, out, meter)?
                {
                    all.pop();
                }
                Ok(!all.is_empty())
            }
            (Source::Subtree(walk), Structure::Pat(tree)) => tree.step(segment, walk, out, meter),
            (Source::Long(long), Structure::Pat(tree)) => long.step(tree, segment, out, meter),
            (Source::Sparse(matches), Structure::Sparse(sparse)) => {
                matches.step(sparse, segment, out, meter)
            }
            _ => unreachable!("matches are listed in their own segment"),
        }
    }
}
