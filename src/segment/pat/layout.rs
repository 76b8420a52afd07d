//! The Pat layout: a Pat tree of all index points, and nothing else.

use std::sync::Arc;

use super::walk::Walk;
use super::{PatTree, Pruner, SetCheck, write_tree};
use crate::Result;
use crate::pager::{Context, PageWriter};
use crate::progress::Watcher;
use crate::segment::Segment;
use crate::segment::hits::{
    Deferred, Listing, Lookup, Matches, Patterns, Query, Ranked, long_pattern,
};
use crate::segment::layout::Layout;
use crate::segment::section::Section;
use crate::segment::structure::{Group, Properties, Structure, StructureWriter, UpperLevels};
use crate::sort::{self, Corpus, DEPTH_CAP, Suffixes};
use crate::starts::Starts;
use crate::storage::{Spool, Workspace};

/// With so many, reading the leaves would take longer than the few pages that they rule out.
const HITS_PER_PAGE_FOR_A_SCAN: u64 = 64;

impl Structure for Arc<PatTree> {
    fn properties(&self) -> Properties {
        Properties {
            searches_in_one_pass: true,
            ..Properties::of_tree(Layout::of_tree(None, self.leaf_pages()), self.page_depth)
        }
    }

    fn search(&self, lookup: &mut Lookup, cx: &mut Context) -> Result<Matches> {
        let Lookup {
            segment, pattern, ..
        } = *lookup;
        if pattern.len() > DEPTH_CAP {
            let windows = long_pattern::cover(pattern, segment.starts(), 0, 1);
            return long_pattern::plan(
                segment,
                pattern,
                &windows,
                |it, cx| segment.find(it, cx),
                cx,
            );
        }
        if self.root.count == 0 {
            return Ok(Matches::none());
        }
        let locus = self.descend(&segment.file, pattern, cx)?;
        let count = locus.suffixes.count;
        if !locus.suffixes.pages.is_empty() {
            return lookup.confirm(&locus.suffixes.pages, 0, count, cx);
        }
        if !lookup.has_tail_in(locus.suffixes.sample, 0, cx)? {
            return Ok(Matches::none());
        }
        Ok(lookup.found(count, || {
            let subtree = Subtree {
                tree: Arc::clone(self),
                first_rank: locus.suffixes.rank,
                walk: Walk::new(locus),
            };
            let leaves = self.pages_to_walk(count);
            if !segment.names_pages() {
                // A bucket is in the order of position.
                return Matches::counted(count, leaves, subtree)
                    .ascending(pattern.len() == DEPTH_CAP);
            }
            if count > HITS_PER_PAGE_FOR_A_SCAN * segment.text_pages() {
                return Matches::by_scan(segment, pattern, Some(count)).with_sample(subtree);
            }
            Matches::counted(count, leaves, subtree).unconfirmed(segment, pattern, 0)
        }))
    }

    fn search_sorted(
        &self,
        segment: &Segment,
        patterns: &Patterns,
        queries: &[Query],
        deferred: &mut Deferred,
        cx: &mut Context,
    ) -> Result<()> {
        let (short, long): (Vec<_>, Vec<_>) = queries.iter().partition(|it| it.len() <= DEPTH_CAP);
        self.descend_sorted(&segment.file, patterns, &short, deferred, cx)?;
        long.into_iter()
            .try_for_each(|query| deferred.search(segment, patterns, query, cx))
    }

    fn groups(
        &self,
        segment: &Segment,
        prefix: &[u8],
        len: usize,
        cx: &mut Context,
    ) -> Result<Vec<Group>> {
        PatTree::groups(self, &segment.file, prefix, len, cx)
    }

    fn upper_levels(&self, segment: &Segment) -> UpperLevels {
        let mut usual_bytes = segment.thousandth_of_file();
        // Tokens, words and nodes have a far smaller tree for their text, and the dictionary would take
        // all of its share.
        if segment.starts() != Starts::Anywhere {
            usual_bytes += segment.text.dictionary_bytes;
        }
        let mut levels = UpperLevels {
            usual_bytes,
            ..self.levels_to_pin()
        };
        // A pruned tree has few enough leaves to pin all that is above them, in under 1% of the text.
        if segment.names_pages() {
            levels.rarer.append(&mut levels.optional);
            levels.usual_bytes = usual_bytes.max(segment.indexed_text().positions() / 105);
        }
        levels
    }

    fn verify(&self, segment: &Segment, corpus: &Corpus, workspace: &Workspace) -> Result<()> {
        let Some(mut check) = SetCheck::new(self, segment, None, workspace)? else {
            return self.verify_against(&segment.file, corpus, corpus.suffixes(), |_| true);
        };
        sort::for_each_batch(corpus, Suffixes::default(), workspace, |batch| {
            check.push(batch)
        })?;
        check.finish()
    }
}

#[derive(Clone)]
struct Subtree {
    tree: Arc<PatTree>,
    first_rank: u64,
    walk: Walk,
}

impl Listing for Subtree {
    fn step(&mut self, segment: &Segment, out: &mut Vec<u64>, cx: &mut Context) -> Result<bool> {
        self.walk.step(&self.tree, &segment.file, out, cx)
    }

    fn ranked(&self) -> Option<&dyn Ranked> {
        Some(self)
    }
}

impl Ranked for Subtree {
    fn place_at(&self, segment: &Segment, rank: u64, cx: &mut Context) -> Result<u64> {
        let rank = self.first_rank + rank;
        let mut places = Vec::new();
        self.tree
            .places(&segment.file, rank..rank + 1, &mut places, cx)?;
        places
            .pop()
            .ok_or_else(|| segment.inconsistent("a suffix of the tree has no position"))
    }
}

pub struct PatWriter<'a> {
    pub corpus: &'a Corpus,
    pub leaf_pages: u32,
    pub workspace: &'a Workspace,
}

impl StructureWriter for PatWriter<'_> {
    fn write(
        self: Box<Self>,
        page_starts: Spool,
        pages: &mut PageWriter,
        watcher: Watcher,
    ) -> Result<Vec<Section>> {
        let positions = self.corpus.positions() as u64;
        let pruner = Pruner::new(
            self.leaf_pages,
            page_starts,
            positions,
            None,
            self.workspace,
        )?;
        let suffixes = sort::sort(self.corpus, sort::Detail::ALL, self.workspace, watcher)?;
        write_tree(suffixes, positions, pruner, pages, self.workspace, watcher)
            .map(|tree| vec![tree])
    }
}
