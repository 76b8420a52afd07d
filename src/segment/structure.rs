//! What a layout must do: answer patterns, and be written.

use std::ops::Range;

use super::Segment;
use super::hits::{Deferred, Lookup, Matches, Patterns, Query};
use super::layout::Layout;
use super::section::Section;
use crate::Result;
use crate::pager::{Context, PageWriter};
use crate::progress::Watcher;
use crate::sort::{Corpus, DEPTH_CAP};
use crate::storage::{Spool, Workspace};

/// What plans take a search of one tree, and the look at the text that confirms it, to cost.
pub const PAGES_PER_DESCENT: u64 = 3;

/// Some suffixes that start alike, and the place of one of them. Where a leaf that names pages may have
/// several groups, each of its pages is given, with a count of 0.
pub struct Group {
    pub count: u64,
    pub place: u64,
}

/// What plans and reports need to know of a structure.
#[derive(Clone, Copy)]
pub struct Properties {
    pub layout: Layout,
    /// The most tree pages on a path from the root to a suffix.
    pub page_depth: u32,
    /// Up to this length, the matches of a pattern know their number without being listed.
    pub longest_counted: usize,
    /// About how many pages finding a pattern reads.
    pub pages_per_lookup: u64,
    /// Whether [`Structure::search_sorted`] is done with each page once it has moved on.
    pub searches_in_one_pass: bool,
}

impl Properties {
    pub fn of_tree(layout: Layout, page_depth: u32) -> Self {
        Self {
            layout,
            page_depth,
            longest_counted: DEPTH_CAP,
            // The leaf of a random suffix is about half full.
            pages_per_lookup: PAGES_PER_DESCENT + u64::from(layout.leaf_pages() / 2),
            searches_in_one_pass: false,
        }
    }
}

/// The sections of a segment that index its text, in some layout.
pub trait Structure: Send + Sync {
    fn properties(&self) -> Properties;

    /// Searches for a pattern, and gives `lookup` the candidates to confirm. Every count, listing and
    /// batch goes through this.
    fn search(&self, lookup: &mut Lookup, cx: &mut Context) -> Result<Matches>;

    fn upper_levels(&self, segment: &Segment) -> UpperLevels;

    /// Checks it against `corpus`, which is a copy of the text with the layout's index points.
    fn verify(&self, segment: &Segment, corpus: &Corpus, workspace: &Workspace) -> Result<()>;

    /// Searches for `queries` that are in order. A layout may share work between neighbours.
    fn search_sorted(
        &self,
        segment: &Segment,
        patterns: &Patterns,
        queries: &[Query],
        deferred: &mut Deferred,
        cx: &mut Context,
    ) -> Result<()> {
        queries
            .iter()
            .try_for_each(|&query| deferred.search(segment, patterns, query, cx))
    }

    /// The suffixes that start with `prefix`, of which there must be some, in groups that agree on
    /// their first `len` bytes. Only a layout that takes tokens is asked.
    fn groups(
        &self,
        segment: &Segment,
        _prefix: &[u8],
        _len: usize,
        _cx: &mut Context,
    ) -> Result<Vec<Group>> {
        Err(segment.inconsistent("its layout cannot hold tokens"))
    }
}

/// Writes a layout's sections. It takes its memory when it is made, and a sort then gets what is left.
pub trait StructureWriter: Send {
    /// Asks for the suffixes in the order that it needs. `page_starts` has the first position of each
    /// page of text. This runs on the current rayon pool.
    fn write(
        self: Box<Self>,
        page_starts: Spool,
        pages: &mut PageWriter,
        watcher: Watcher,
    ) -> Result<Vec<Section>>;
}

/// Pages that every count may pass through, each range a level.
#[derive(Default)]
pub struct UpperLevels {
    pub roots: Vec<Range<u64>>,
    pub others: Vec<Range<u64>>,
    /// Those that a count reads less often than the others.
    pub rarer: Vec<Range<u64>>,
    /// Those that are pinned only when asked for.
    pub optional: Vec<Range<u64>>,
    /// How many bytes of all these are pinned by default.
    pub usual_bytes: u64,
}

impl UpperLevels {
    pub fn add_tree(&mut self, mut from_root: impl Iterator<Item = Range<u64>>) {
        self.roots.extend(from_root.next());
        self.others.extend(from_root);
    }
}
