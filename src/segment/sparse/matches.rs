//! Finding a pattern at each of the places that it can have in a block.

use std::ops::Range;
use std::sync::Arc;

use super::points::Report;
use super::string_btree::StringBTree;
use super::{Between, Sparse};
use crate::Result;
use crate::pager::{Meter, read_ahead};
use crate::segment::long_pattern::LongMatches;
use crate::segment::matches::{Listing, Matches};
use crate::segment::suffix_tree::SuffixTree;
use crate::segment::text::{Text, TextReader};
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
    Long(Box<LongMatches<StringBTree>>),
}

#[derive(Clone)]
struct SparseMatches {
    sparse: Arc<Sparse>,
    pattern: Arc<[u8]>,
    /// The next one is last.
    groups: Vec<Group>,
}

pub fn find(
    sparse: Arc<Sparse>,
    text: &Text,
    pattern: &[u8],
    meter: &mut Meter,
) -> Result<Matches> {
    let (mut count, mut groups) = (Some(0), Vec::new());
    let is_possible = sparse.shape.alphabet.has_all(pattern);
    let heads = if is_possible {
        sparse.shape.block.min(pattern.len())
    } else {
        0
    };
    let counted = (0..heads).filter(|head| pattern.len() - head <= DEPTH_CAP);
    read_ahead(text.file.remote(), counted, meter, |&head, meter| {
        with_head(&sparse, text, pattern, head, meter)
    })?;
    for head in 0..heads {
        if pattern.len() - head > DEPTH_CAP {
            count = None;
            groups.push(Group::Unplanned { head });
        } else if let Some((hits, group)) = with_head(&sparse, text, pattern, head, meter)? {
            count = count.map(|count| count + hits);
            groups.push(group);
        }
    }
    if let Some(between) = &sparse.between
        && (1..sparse.shape.block).contains(&heads)
    {
        let hits = between.short.find(&text.file, pattern, meter)?;
        count = count.map(|count: u64| count.saturating_add(hits.end - hits.start));
        groups.push(Group::WithinBlocks(hits));
    }
    groups.reverse();
    let cost = count.map(|count| (count, sparse.pages_to_list(count)));
    let listing = SparseMatches {
        sparse,
        pattern: pattern.into(),
        groups,
    };
    Ok(match cost {
        Some((count, pages)) => Matches::counted(count, pages, listing),
        None => Matches::uncounted(listing),
    })
}

impl Listing for SparseMatches {
    fn step(&mut self, text: &Text, out: &mut Vec<u64>, meter: &mut Meter) -> Result<bool> {
        let sparse = &*self.sparse;
        let (tree, file, start) = (&sparse.tree, &text.file, out.len());
        let Some(mut group) = self.groups.pop() else {
            return Ok(false);
        };
        let mut inner = None;
        let has_more = match &mut group {
            Group::Known(positions) => {
                out.append(positions);
                false
            }
            Group::After { ranks, distance } => {
                tree.step(text, ranks, out, meter)?;
                out[start..]
                    .iter_mut()
                    .for_each(|position| *position += *distance);
                !ranks.is_empty()
            }
            Group::Before { points, distance } => {
                let has_more = points.step(file, out, meter)?;
                tree.to_positions(file, &mut out[start..], meter)?;
                out[start..]
                    .iter_mut()
                    .for_each(|at| *at = at.saturating_sub(*distance));
                has_more
            }
            Group::WithinBlocks(hits) => {
                if let Some(between) = sparse.between.as_ref().filter(|_| !hits.is_empty()) {
                    let prefix = between.short.next_prefix(file, hits, meter)?;
                    let distance = prefix.len().saturating_sub(self.pattern.len()) as u64;
                    // The prefix is known to be there, so the text is not asked.
                    let found = tree.candidates(file, &prefix, meter)?;
                    inner = found.map(|found| Group::After {
                        ranks: found.ranks,
                        distance,
                    });
                }
                !hits.is_empty()
            }
            Group::Unplanned { head } => {
                let block = sparse.shape.block;
                let long = LongMatches::plan(tree, text, &self.pattern, *head, block, meter)?;
                inner = long.map(|long| Group::Long(Box::new(long)));
                false
            }
            Group::Long(long) => long.step(tree, text, out, meter)?,
        };
        self.groups
            .extend(has_more.then_some(group).into_iter().chain(inner));
        Ok(true)
    }
}

/// The hits that have `head_len` bytes before the start of a block, and their number.
fn with_head(
    sparse: &Sparse,
    text: &Text,
    pattern: &[u8],
    head_len: usize,
    meter: &mut Meter,
) -> Result<Option<(u64, Group)>> {
    let (head, tail) = pattern.split_at(head_len);
    let found = sparse.tree.candidates(&text.file, tail, meter)?;
    let Some(found) = found.filter(|found| found.len() > 0) else {
        return Ok(None);
    };
    let distance = head_len as u64;
    let Some(Between { points, .. }) = sparse.between.as_ref().filter(|_| head_len > 0) else {
        let is_confirmed = found.confirm(text, tail, meter)?;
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
            if reader.has_at(text, start, pattern, meter)? {
                hits.push(start);
            }
        }
        return Ok(Some((hits.len() as u64, Group::Known(hits))));
    }
    if !found.confirm(text, tail, meter)? {
        return Ok(None);
    }
    let rectangle = sparse.shape.rectangle(&found.ranks, head);
    let count = points.count(&text.file, &rectangle, meter)?;
    let points = points.report(&rectangle);
    Ok((count > 0).then_some((count, Group::Before { points, distance })))
}
