//! Finding a pattern at each of the places that it can have in a block.

use std::ops::Range;
use std::sync::Arc;

use super::points::Report;
use super::{Between, Sparse};
use crate::Result;
use crate::pager::Context;
use crate::segment::Segment;
use crate::segment::hits::{Listing, Lookup, MatchCursor, Matches, Order, Source, long_pattern};
use crate::segment::text::TextReader;
use crate::sort::DEPTH_CAP;

/// Some of the hits.
#[derive(Clone)]
enum Group {
    Known(Vec<u64>),
    /// They start this far after the suffixes of these ranks.
    After {
        ranks: Range<u64>,
        distance: u64,
    },
    /// They start this far before the suffixes of these points.
    Before {
        points: Box<dyn Report>,
        distance: u64,
    },
    /// These offsets of the short index.
    WithinBlocks(Range<u64>),
    /// Those whose head has this length. Their tail is longer than the depth cap.
    Unplanned {
        head: usize,
    },
}

#[derive(Clone)]
struct SparseMatches {
    sparse: Arc<Sparse>,
    pattern: Arc<[u8]>,
    /// The next one is last.
    groups: Vec<Group>,
}

struct SparseListing {
    left: SparseMatches,
    /// The hits of the last [`Group::Unplanned`].
    long: MatchCursor,
}

pub fn find(sparse: &Arc<Sparse>, lookup: &Lookup, cx: &mut Context) -> Result<Matches> {
    let Lookup {
        segment, pattern, ..
    } = *lookup;
    let mut count = Some(0);
    let mut groups = Vec::new();
    let is_possible = sparse.shape.alphabet.has_all(pattern);
    let heads = if is_possible {
        sparse.shape.block.min(pattern.len())
    } else {
        0
    };
    let counted = (0..heads).filter(|head| pattern.len() - head <= DEPTH_CAP);
    cx.prefetch(counted, |&head, cx| {
        with_head(sparse, segment, pattern, head, cx)
    })?;
    for head in 0..heads {
        if pattern.len() - head > DEPTH_CAP {
            count = None;
            groups.push(Group::Unplanned { head });
        } else if let Some((hits, group)) = with_head(sparse, segment, pattern, head, cx)? {
            count = count.map(|count| count + hits);
            groups.push(group);
        }
    }
    if let Some(between) = &sparse.between
        && (1..sparse.shape.block).contains(&heads)
    {
        let hits = between.short.find(&segment.file, pattern, cx)?;
        count = count.map(|count: u64| count.saturating_add(hits.end - hits.start));
        groups.push(Group::WithinBlocks(hits));
    }
    groups.reverse();
    let source = || SparseMatches {
        sparse: Arc::clone(sparse),
        pattern: pattern.into(),
        groups,
    };
    Ok(match count {
        Some(count) => lookup.found(count, || {
            Matches::counted(count, sparse.pages_to_list(count), source())
        }),
        None => Matches::uncounted(source()),
    })
}

/// The hits of a window of a long pattern that start a block. They are in the order of position.
fn find_window(
    sparse: &Arc<Sparse>,
    segment: &Segment,
    window: &[u8],
    cx: &mut Context,
) -> Result<Matches> {
    let Some((count, group)) = with_head(sparse, segment, window, 0, cx)? else {
        return Ok(Matches::none());
    };
    let source = SparseMatches {
        sparse: Arc::clone(sparse),
        pattern: window.into(),
        groups: vec![group],
    };
    Ok(Matches::counted(count, sparse.tree.pages_to_walk(count), source).ascending(true))
}

impl Source for SparseMatches {
    fn start(&self) -> Result<Box<dyn Listing>> {
        Ok(Box::new(SparseListing {
            left: self.clone(),
            long: MatchCursor::default(),
        }))
    }
}

impl Listing for SparseListing {
    fn step(&mut self, segment: &Segment, out: &mut Vec<u64>, cx: &mut Context) -> Result<bool> {
        let mut positions = Vec::new();
        let had_any = self.long.step(segment, &mut positions, cx)?
            || self.take_group(segment, &mut positions, cx)?;
        out.append(&mut positions);
        Ok(had_any)
    }
}

impl SparseListing {
    /// `out` is empty.
    fn take_group(
        &mut self,
        segment: &Segment,
        out: &mut Vec<u64>,
        cx: &mut Context,
    ) -> Result<bool> {
        let SparseMatches {
            sparse,
            pattern,
            groups,
        } = &mut self.left;
        let tree = &sparse.tree;
        let file = &segment.file;
        let Some(mut group) = groups.pop() else {
            return Ok(false);
        };
        let mut inner = None;
        let has_more = match &mut group {
            Group::Known(positions) => {
                out.append(positions);
                false
            }
            Group::After { ranks, distance } => {
                tree.take_positions(file, ranks, out, cx)?;
                out.iter_mut().for_each(|position| *position += *distance);
                !ranks.is_empty()
            }
            Group::Before { points, distance } => {
                let has_more = points.step(file, out, cx)?;
                tree.to_positions(file, out, cx)?;
                out.iter_mut()
                    .for_each(|at| *at = at.saturating_sub(*distance));
                has_more
            }
            Group::WithinBlocks(hits) => {
                if let Some(between) = sparse.between.as_ref().filter(|_| !hits.is_empty()) {
                    let prefix = between.short.next_prefix(file, hits, cx)?;
                    let distance = prefix.len().saturating_sub(pattern.len()) as u64;
                    // The prefix is known to be there, so the text is not asked.
                    let found = tree.candidates(file, &prefix, cx)?;
                    inner = found.map(|found| Group::After {
                        ranks: found.ranks,
                        distance,
                    });
                }
                !hits.is_empty()
            }
            Group::Unplanned { head } => {
                let windows =
                    long_pattern::cover(pattern, segment.starts(), *head, sparse.shape.block);
                let find = |it: &[u8], cx: &mut Context| find_window(sparse, segment, it, cx);
                self.long =
                    long_pattern::plan(segment, pattern, &windows, find, cx)?.cursor(Order::Any)?;
                false
            }
        };
        groups.extend(has_more.then_some(group).into_iter().chain(inner));
        Ok(true)
    }
}

/// The hits that have `head_len` bytes before the start of a block, and their number.
fn with_head(
    sparse: &Sparse,
    segment: &Segment,
    pattern: &[u8],
    head_len: usize,
    cx: &mut Context,
) -> Result<Option<(u64, Group)>> {
    let (head, tail) = pattern.split_at(head_len);
    let found = sparse.tree.candidates(&segment.file, tail, cx)?;
    let Some(found) = found.filter(|found| found.len() > 0) else {
        return Ok(None);
    };
    let distance = head_len as u64;
    let Some(Between { points, .. }) = sparse.between.as_ref().filter(|_| head_len > 0) else {
        let is_confirmed = found.confirm(segment.text(), tail, cx)?;
        let (count, ranks) = (found.len(), found.ranks);
        return Ok(is_confirmed.then_some((count, Group::After { ranks, distance })));
    };
    if found.len() == found.positions.len() as u64 {
        // One look at the text checks both the head and the tail.
        let (mut hits, mut reader) = (Vec::new(), TextReader::default());
        for start in found
            .positions
            .iter()
            .filter_map(|at| at.checked_sub(distance))
        {
            if reader.has_at(segment.text(), start, pattern, cx)? {
                hits.push(start);
            }
        }
        return Ok(Some((hits.len() as u64, Group::Known(hits))));
    }
    if !found.confirm(segment.text(), tail, cx)? {
        return Ok(None);
    }
    let rectangle = sparse.shape.rectangle(&found.ranks, head);
    let count = points.count(&segment.file, &rectangle, cx)?;
    let points = points.report(&rectangle);
    Ok((count > 0).then_some((count, Group::Before { points, distance })))
}
