//! How many pages were read.

use std::iter::Sum;
use std::ops::{Add, AddAssign};

use crate::named::named;

/// What a page holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PageKind {
    /// The Pat tree, or the String B-tree.
    Tree,
    /// The indexed text.
    Text,
    /// The directory that says which page holds a given part of the text, of a wavelet tree or of a
    /// Burrows-Wheeler transform.
    Directory,
    /// Names, boundaries and sources of documents.
    Documents,
    /// The two-dimensional index of the sparse layout.
    Points,
    /// The sparse layout's index for patterns that are shorter than its blocks.
    Short,
    /// The compact layout's Burrows-Wheeler transform.
    Bwt,
    /// The metadata of documents.
    Metadata,
    /// The indexes of [fields](crate::Options::fields).
    Fields,
}

impl PageKind {
    pub(super) const ALL: [Self; 9] = [
        Self::Tree,
        Self::Text,
        Self::Directory,
        Self::Documents,
        Self::Points,
        Self::Short,
        Self::Bwt,
        Self::Metadata,
        Self::Fields,
    ];
}

named!(PageKind {
    Tree = "tree",
    Text = "text",
    Directory = "directory",
    Documents = "documents",
    Points = "points",
    Short = "short",
    Bwt = "bwt",
    Metadata = "metadata",
    Fields = "fields",
});

/// The pages that one query, or all queries of an index, asked for.
///
/// Each request counts once: as a read, as a pool hit or as a pinned hit. A read is a fetch from
/// storage, whether or not the operating system's cache serves it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct IoCounts {
    pub(super) reads: [u64; PageKind::ALL.len()],
    pub(super) pool_hits: u64,
    pub(super) pinned_hits: u64,
    pub(super) requests: u64,
    pub(super) round_trips: u64,
}

impl IoCounts {
    /// Pages fetched from storage, that is, misses of the buffer pool.
    pub fn pages_read(&self) -> u64 {
        self.reads.iter().sum()
    }

    /// Pages of one kind fetched from storage.
    pub fn pages_read_of(&self, kind: PageKind) -> u64 {
        self.reads[kind as usize]
    }

    /// Each kind of which any page was fetched from storage, with the number of pages.
    pub fn pages_by_kind(&self) -> impl Iterator<Item = (PageKind, u64)> + use<> {
        let counts = PageKind::ALL.into_iter().zip(self.reads);
        counts.filter(|&(_, pages)| pages > 0)
    }

    /// Pages found in the buffer pool.
    pub fn pool_hits(&self) -> u64 {
        self.pool_hits
    }

    /// Pages found among those that stay in memory from opening.
    pub fn pinned_hits(&self) -> u64 {
        self.pinned_hits
    }

    /// Reads that were sent to storage. On a local disk there is one for each page read. A request to
    /// a remote index may bring many pages, and a page from its cache needs none.
    pub fn requests(&self) -> u64 {
        self.requests
    }

    /// How often the query waited for storage. On a local disk that is once for each page read. A
    /// remote index gets many requests at a time.
    pub fn round_trips(&self) -> u64 {
        self.round_trips
    }

    /// What has been added to these [totals](crate::Index::io_totals) since the `earlier` ones.
    #[inline]
    pub fn since(&self, earlier: &Self) -> Self {
        Self {
            reads: std::array::from_fn(|kind| self.reads[kind].saturating_sub(earlier.reads[kind])),
            pool_hits: self.pool_hits.saturating_sub(earlier.pool_hits),
            pinned_hits: self.pinned_hits.saturating_sub(earlier.pinned_hits),
            requests: self.requests.saturating_sub(earlier.requests),
            round_trips: self.round_trips.saturating_sub(earlier.round_trips),
        }
    }
}

impl Add for IoCounts {
    type Output = Self;

    fn add(mut self, other: Self) -> Self {
        self += other;
        self
    }
}

impl Sum for IoCounts {
    fn sum<I: Iterator<Item = Self>>(counts: I) -> Self {
        counts.fold(Self::default(), Add::add)
    }
}

impl AddAssign for IoCounts {
    fn add_assign(&mut self, other: Self) {
        for (mine, theirs) in self.reads.iter_mut().zip(other.reads) {
            *mine += theirs;
        }
        self.pool_hits += other.pool_hits;
        self.pinned_hits += other.pinned_hits;
        self.requests += other.requests;
        self.round_trips += other.round_trips;
    }
}
