//! The occurrences of one pattern in one segment.

use super::long_pattern::LongMatches;
use super::search;
use super::walk::Walk;
use crate::Result;
use crate::pager::Meter;
use crate::segment::Segment;
use crate::sort::DEPTH_CAP;

/// A cursor over positions, in no useful order. A clone lists what is left once more.
#[derive(Clone)]
pub struct Matches(Source);

#[derive(Clone)]
enum Source {
    Subtree { count: u64, walk: Walk },
    Long(Box<LongMatches>),
}

impl Matches {
    #[inline]
    pub(in crate::segment) fn find(
        segment: &Segment,
        pattern: &[u8],
        meter: &mut Meter,
    ) -> Result<Self> {
        let source = if pattern.len() > DEPTH_CAP {
            LongMatches::plan(segment, pattern, meter)?.map(|long| Source::Long(Box::new(long)))
        } else {
            search::locate(segment, pattern, meter)?.map(|locus| Source::Subtree {
                count: locus.count,
                walk: Walk::new(locus),
            })
        };
        Ok(Self(source.unwrap_or(Source::Subtree {
            count: 0,
            walk: Walk::default(),
        })))
    }

    /// How many there are in all, if that is known without listing them.
    #[inline]
    pub fn known_count(&self) -> Option<u64> {
        match self.0 {
            Source::Subtree { count, .. } => Some(count),
            Source::Long(_) => None,
        }
    }

    /// Appends at most a page of positions, perhaps none. Returns false if none were left.
    pub fn step(
        &mut self,
        segment: &Segment,
        out: &mut Vec<u64>,
        meter: &mut Meter,
    ) -> Result<bool> {
        match &mut self.0 {
            Source::Subtree { walk, .. } => walk.step(segment, out, meter),
            Source::Long(long) => long.step(segment, out, meter),
        }
    }
}
