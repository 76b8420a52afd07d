//! Searching the tree for many sorted patterns.
//!
//! Neighbours take the same way down for as long as they agree, so each search starts where the last
//! one's way stops being its own. In the leaves they share little and wait for memory, so several
//! take their steps there in turn.

use smallvec::SmallVec;

use super::geometry::{LEAF_TIER, Link};
use super::inner::Place;
use super::{Followed, Partition, PatTree};
use crate::Result;
use crate::pager::{Context, PagedFile};
use crate::scan::common_prefix;
use crate::segment::hits::{Deferred, Patterns, Query};
use crate::sort::Branch;

/// So many searches are in their leaves at a time.
const INTERLEAVED: usize = 32;

/// Where a search leaves the inner partitions.
#[derive(Clone, Copy)]
struct Exit {
    /// If the search goes on, it leads to a leaf partition.
    link: Link,
    goes_on: bool,
    parent: Branch,
}

/// The way of the last search through the inner partitions.
struct Trail<'a> {
    tree: &'a PatTree,
    file: &'a PagedFile,
    pattern: &'a [u8],
    partitions: Vec<Followed<'a>>,
    /// Each node's branch, the number of partitions above its own, and its place in that.
    nodes: Vec<(Branch, u32, Place)>,
    exit: Option<Exit>,
}

/// A branch above which two patterns have the same bits.
#[inline]
fn parting(a: &[u8], b: &[u8]) -> Branch {
    let common = common_prefix(a, b);
    match a.get(common).zip(b.get(common)) {
        Some((&x, &y)) => Branch::between(common, x, y),
        None => Branch::new(common, 0),
    }
}

impl<'a> Trail<'a> {
    #[inline]
    fn move_to(&mut self, pattern: &'a [u8], cx: &mut Context) -> Result<Exit> {
        let parting = parting(std::mem::replace(&mut self.pattern, pattern), pattern);
        let mut resumed = None;
        while let Some((_, above, place)) = self.nodes.pop_if(|node| node.0 >= parting) {
            resumed = Some((above, place));
        }
        let exit = match (resumed, self.exit) {
            (Some((above, place)), _) => {
                self.partitions.truncate(above as usize + 1);
                self.leave_last_partition(Some(place), place.parent)?
            }
            (None, Some(exit)) => return Ok(exit),
            (None, None) => Exit {
                link: self.tree.root,
                goes_on: self.tree.root.count > 1,
                parent: Branch::NONE,
            },
        };
        let mut exit = exit;
        while exit.goes_on && exit.link.address.tier() != LEAF_TIER {
            let followed = (self.tree).follow(self.file, exit.link, cx, purpose)?;
            self.partitions.push(followed);
            exit = self.leave_last_partition(None, exit.parent)?;
        }
        Ok(*self.exit.insert(exit))
    }

    #[inline]
    fn leave_last_partition(&mut self, from: Option<Place>, parent: Branch) -> Result<Exit> {
        let above = self.partitions.len() - 1;
        let followed = &self.partitions[above];
        let Partition::Inner(inner) = followed.partition()? else {
            return Err(followed.malformed());
        };
        let note = |branch, place| self.nodes.push((branch, above as u32, place));
        let end = inner.descend(from.unwrap_or(inner.top(parent)), self.pattern, note);
        let exit = end.and_then(|end| {
            let (first, count) = (inner.link(end.links().start)?, inner.count(end.links())?);
            Some(Exit {
                link: Link { count, ..first },
                goes_on: end.links().len() == 1 && count > 1,
                parent: end.parent,
            })
        });
        exit.ok_or_else(|| followed.malformed())
    }
}

fn purpose() -> String {
    "descend for a batch".to_owned()
}

impl PatTree {
    /// Defers a candidate for each of `queries`, none of which is longer than the depth cap.
    pub fn descend_sorted(
        &self,
        file: &PagedFile,
        patterns: &Patterns,
        queries: &[Query],
        deferred: &mut Deferred,
        cx: &mut Context,
    ) -> Result<()> {
        if self.root.count == 0 {
            return Ok(());
        }
        let mut trail = Trail {
            tree: self,
            file,
            pattern: &[],
            partitions: Vec::new(),
            nodes: Vec::new(),
            exit: None,
        };
        let mut waiting = Vec::with_capacity(2 * INTERLEAVED);
        for (done, &query) in queries.iter().enumerate() {
            (queries.get(done + INTERLEAVED)).inspect(|&&later| patterns.prefetch(later));
            let pattern = patterns.bytes_of(query);
            cx.charge_to(query.number);
            let exit = trail.move_to(pattern, cx)?;
            if exit.goes_on {
                let (page, offset) = exit.link.address.place(self.geometry.page_size);
                file.warm_cache(self.tiers[LEAF_TIER].start.wrapping_add(page), offset);
                waiting.push((query, exit));
            } else {
                deferred.count_if_in(query, exit.link.sample, exit.link.count);
            }
            // The later half gives its prefetches time.
            if waiting.len() == 2 * INTERLEAVED {
                self.find_in_leaves(file, patterns, &waiting[..INTERLEAVED], deferred, cx)?;
                waiting.drain(..INTERLEAVED);
            }
        }
        (waiting.chunks(INTERLEAVED))
            .try_for_each(|some| self.find_in_leaves(file, patterns, some, deferred, cx))
    }

    fn find_in_leaves(
        &self,
        file: &PagedFile,
        patterns: &Patterns,
        waiting: &[(Query, Exit)],
        deferred: &mut Deferred,
        cx: &mut Context,
    ) -> Result<()> {
        let mut pages = SmallVec::<[Followed; INTERLEAVED]>::new();
        let mut page_of = [0; INTERLEAVED];
        for ((query, exit), page) in waiting.iter().zip(&mut page_of) {
            if pages.last().is_none_or(|last| last.link != exit.link) {
                cx.charge_to(query.number);
                pages.push(self.follow_within(file, exit.link, 0, cx, purpose)?);
            }
            *page = pages.len() - 1;
        }
        let mut searches = SmallVec::<[_; INTERLEAVED]>::new();
        for ((query, exit), &page) in waiting.iter().zip(&page_of) {
            let Partition::Leaf(leaf) = pages[page].partition()? else {
                return Err(pages[page].malformed());
            };
            searches.push((leaf, leaf.top(exit.parent), patterns.bytes_of(*query)));
        }

        let (searches, mut open) = (&mut searches[..], waiting.len());
        let mut unfinished: [usize; INTERLEAVED] = std::array::from_fn(|it| it);
        while open > 0 {
            for turn in 0..std::mem::take(&mut open) {
                let (leaf, descent, pattern) = &mut searches[unfinished[turn]];
                let moved = leaf.step(descent, pattern);
                let moved = moved.ok_or_else(|| pages[page_of[unfinished[turn]]].malformed())?;
                leaf.prefetch(descent);
                unfinished[open] = unfinished[turn];
                open += usize::from(moved);
            }
        }
        for ((&(query, _), (leaf, descent, _)), &page) in waiting.iter().zip(searches).zip(&page_of)
        {
            let found = leaf
                .suffixes(descent.leaves())
                .ok_or_else(|| pages[page].malformed())?;
            if found.pages.is_empty() {
                deferred.count_if_in(query, found.sample, found.count);
            }
            found
                .pages
                .iter()
                .for_each(|&page| deferred.count_hits_in(query, page, 0));
        }
        Ok(())
    }
}
