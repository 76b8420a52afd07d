//! The Pat layout: a Pat tree of all index points, and nothing else.

use std::ops::Range;
use std::sync::Arc;

use super::walk::Walk;
use super::{PatTree, write_tree};
use crate::Result;
use crate::pager::{Context, PageWriter};
use crate::progress::Watcher;
use crate::segment::Segment;
use crate::segment::hits::{Deferred, Listing, Lookup, Matches, Patterns, Query, long_pattern};
use crate::segment::layout::Layout;
use crate::segment::section::Section;
use crate::segment::structure::{Group, Properties, Structure, StructureWriter, UpperLevels};
use crate::sort::{self, Corpus, DEPTH_CAP};
use crate::starts::Starts;
use crate::storage::Workspace;

impl Structure for Arc<PatTree> {
    fn properties(&self) -> Properties {
        Properties {
            searches_in_one_pass: true,
            ..Properties::of_tree(Layout::Pat, self.page_depth)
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
        let (locus, sample) = self.descend(&segment.file, pattern, cx)?;
        if !lookup.has_tail_in(sample..sample + 1, 0, cx)? {
            return Ok(Matches::none());
        }
        let count = locus.count;
        Ok(lookup.found(count, || {
            let subtree = Subtree {
                tree: Arc::clone(self),
                walk: Walk::new(locus),
            };
            // A bucket is in the order of position.
            Matches::counted(count, self.pages_to_walk(count), subtree)
                .ascending(pattern.len() == DEPTH_CAP)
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
        UpperLevels {
            usual_bytes,
            ..self.levels_to_pin()
        }
    }

    fn verify(&self, segment: &Segment, corpus: &Corpus, _: &Workspace) -> Result<()> {
        self.verify_against(&segment.file, corpus, corpus.suffixes(), |_| true)
    }
}

#[derive(Clone)]
struct Subtree {
    tree: Arc<PatTree>,
    walk: Walk,
}

impl Listing for Subtree {
    fn step(
        &mut self,
        segment: &Segment,
        out: &mut Vec<Range<u64>>,
        cx: &mut Context,
    ) -> Result<bool> {
        self.walk.step(&self.tree, &segment.file, out, cx)
    }
}

pub struct PatWriter<'a> {
    pub corpus: &'a Corpus,
    pub workspace: &'a Workspace,
}

impl StructureWriter for PatWriter<'_> {
    fn write(self: Box<Self>, pages: &mut PageWriter, watcher: Watcher) -> Result<Vec<Section>> {
        let suffixes = sort::sort(self.corpus, self.workspace, watcher)?;
        let positions = self.corpus.positions() as u64;
        write_tree(suffixes, positions, pages, self.workspace, watcher).map(|tree| vec![tree])
    }
}
