//! What the layouts have in common, and the choice between them.

use std::ops::Range;
use std::sync::Arc;

use super::header::Header;
use super::pat::{self, PatTree};
use super::section::{Section, SectionKind};
use super::sparse::{self, Sparse};
use super::{Layout, Segment};
use crate::Result;
use crate::pager::{Meter, PageWriter, PagedFile};
use crate::progress::Watcher;
use crate::sort::{self, Corpus};
use crate::starts::Starts;
use crate::storage::Workspace;

/// An index of some suffixes, sorted to the depth cap.
pub trait SuffixTree {
    /// A cursor over consecutive suffixes. Within a bucket, their positions increase.
    type Walk: Clone;

    /// The number of suffixes that start with `prefix`, which is within the cap, and a walk of
    /// them.
    fn find(
        &self,
        segment: &Segment,
        prefix: &[u8],
        meter: &mut Meter,
    ) -> Result<Option<(u64, Self::Walk)>>;

    /// Appends at most a page of positions, perhaps none. Returns false if the walk was over.
    fn step(
        &self,
        segment: &Segment,
        walk: &mut Self::Walk,
        out: &mut Vec<u64>,
        meter: &mut Meter,
    ) -> Result<bool>;

    /// About how many pages a walk of so many suffixes reads.
    fn pages_to_walk(&self, suffixes: u64) -> u64;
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

#[derive(Clone)]
pub enum Structure {
    Pat(PatTree),
    Sparse(Arc<Sparse>),
}

impl Structure {
    /// Sorts the corpus, whose index points suit the layout, and writes the layout's sections.
    pub fn write(
        layout: Layout,
        corpus: &Corpus,
        pages: &mut PageWriter,
        workspace: &Workspace,
        watcher: Watcher,
    ) -> Result<Vec<Section>> {
        match layout {
            Layout::Pat => {
                let suffixes = sort::sort(corpus, workspace, watcher)?;
                let positions = corpus.positions() as u64;
                Ok(vec![pat::write_tree(
                    suffixes, positions, pages, workspace, watcher,
                )?])
            }
            Layout::Sparse { block, points } => {
                sparse::write(corpus, block as usize, points, pages, workspace, watcher)
            }
        }
    }

    pub fn from_header(header: &Header, file: &mut PagedFile) -> Option<Self> {
        match header.section(SectionKind::PatTree) {
            Some(_) => PatTree::from_header(header).map(Self::Pat),
            None if header.starts != Starts::Anywhere => None,
            None => Sparse::from_header(header, file)
                .map(Arc::new)
                .map(Self::Sparse),
        }
    }

    pub fn layout(&self) -> Layout {
        match self {
            Self::Pat(_) => Layout::Pat,
            Self::Sparse(sparse) => sparse.layout(),
        }
    }

    pub fn page_depth(&self) -> u32 {
        match self {
            Self::Pat(tree) => tree.page_depth(),
            Self::Sparse(sparse) => sparse.page_depth(),
        }
    }

    pub fn pages_to_list(&self, hits: u64) -> u64 {
        match self {
            Self::Pat(tree) => tree.pages_to_walk(hits),
            Self::Sparse(sparse) => sparse.pages_to_list(hits),
        }
    }

    pub fn upper_levels(&self) -> UpperLevels {
        match self {
            Self::Pat(tree) => tree.upper_levels(),
            Self::Sparse(sparse) => sparse.upper_levels(),
        }
    }

    pub fn verify(&self, segment: &Segment, corpus: &Corpus, workspace: &Workspace) -> Result<()> {
        match self {
            Self::Pat(tree) => tree.verify(segment, corpus),
            Self::Sparse(sparse) => sparse.verify(&segment.file, corpus, workspace),
        }
    }
}
