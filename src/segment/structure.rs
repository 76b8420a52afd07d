//! What a layout must do: answer patterns, and be written from sorted suffixes.

use std::ops::Range;
use std::sync::Arc;

use super::batch::{Candidate, Patterns, Query};
use super::layout::Layout;
use super::matches::Matches;
use super::section::Section;
use super::text::Text;
use crate::Result;
use crate::pager::{Ledger, Meter, PageWriter};
use crate::progress::Watcher;
use crate::sort::{Corpus, SuffixStream};
use crate::storage::Workspace;

/// What plans take a search of one tree, and the look at the text that confirms it, to cost.
pub const PAGES_PER_DESCENT: u64 = 3;

/// Some suffixes that start alike, and the position of one of them.
pub struct Group {
    pub count: u64,
    pub position: u64,
}

/// The sections of a segment that index its text, in some layout. No pattern is empty.
pub trait Structure: Send + Sync {
    fn layout(&self) -> Layout;

    fn find(self: Arc<Self>, text: &Text, pattern: &[u8], meter: &mut Meter) -> Result<Matches>;

    /// The number of hits, if the layout has a quicker way to it than [`Self::find`].
    fn count(&self, _text: &Text, _pattern: &[u8], _meter: &mut Meter) -> Result<Option<u64>> {
        Ok(None)
    }

    /// The first half of a batch's counts: appends candidates whose counts add up to those of the sorted
    /// `queries`, once the text has had its say. Returns the queries that must be counted one by one.
    fn find_candidates(
        &self,
        _text: &Text,
        _patterns: &Patterns,
        queries: &[Query],
        _claims: &mut Vec<Candidate>,
        _ledger: &mut Ledger,
    ) -> Result<Vec<Query>> {
        Ok(queries.to_vec())
    }

    /// Whether [`Self::find_candidates`] is done with each page once it has moved on.
    fn searches_in_one_pass(&self) -> bool {
        false
    }

    /// The suffixes that start with `prefix`, of which there must be some, in groups that agree on
    /// their first `len` bytes. Only a layout that takes tokens is asked.
    fn groups(
        &self,
        text: &Text,
        _prefix: &[u8],
        _len: usize,
        _meter: &mut Meter,
    ) -> Result<Vec<Group>> {
        Err(text.file.damaged(0, "its layout cannot hold tokens"))
    }

    /// Up to this length, the matches of a pattern know their number without being listed.
    fn longest_counted(&self) -> usize;

    /// About how many pages finding a pattern reads.
    fn pages_per_lookup(&self) -> u64 {
        PAGES_PER_DESCENT
    }

    /// The most tree pages on a path from the root to a suffix.
    fn page_depth(&self) -> u32;

    fn upper_levels(&self) -> UpperLevels;

    /// How many bytes of those are pinned by default.
    fn usual_pin_bytes(&self, text: &Text) -> u64 {
        text.thousandth_of_file()
    }

    /// Checks it against `corpus`, which is a copy of the text with the layout's index points.
    fn verify(&self, text: &Text, corpus: &Corpus, workspace: &Workspace) -> Result<()>;
}

/// Writes a layout's sections. It is made before the sort, which takes what memory is left.
pub trait StructureWriter: Send {
    /// `suffixes` are those of the layout's index points. This runs on the current rayon pool.
    fn write(
        self: Box<Self>,
        suffixes: Box<dyn SuffixStream + '_>,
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
}

impl UpperLevels {
    pub fn add_tree(&mut self, mut from_root: impl Iterator<Item = Range<u64>>) {
        self.roots.extend(from_root.next());
        self.others.extend(from_root);
    }
}
