//! The partitioned compact Pat tree of Clark and Munro.
//!
//! A Pat tree is a binary trie of all suffixes without its one-child nodes: a node only says
//! which bit tells its two sides apart. It is cut into *partitions* that each fit a page. *Leaf
//! partitions* hold the places of suffixes in the text; *inner partitions* hold links to other partitions.

mod batch;
mod build;
mod geometry;
mod groups;
mod inner;
mod layout;
mod leaf;
mod page_set;
mod prune;
mod ranks;
mod search;
mod shape_code;
mod skip_code;
#[cfg(test)]
mod tests;
mod verify;
mod walk;

use std::borrow::Cow;
use std::ops::Range;

pub use build::write_tree;
pub use layout::PatWriter;
pub use prune::Pruner;
pub use ranks::Run;
pub use verify::SetCheck;

use super::header::Header;
use super::layout::Layout;
use super::section::{Section, SectionKind};
use super::structure::UpperLevels;

use crate::encoding::{FieldReader, FieldWriter};
use crate::pager::{Context, Page, PageKind, PageSize, PagedFile};
use crate::starts::Starts;
use crate::{Error, Result};
use geometry::{Address, Geometry, LEAF_TIER, Link, TIERS};
use inner::Inner;
use leaf::Leaf;

const MOST_PREFETCHED_BYTES: usize = 2048;

/// What the segment's header says of the tree.
#[derive(Clone)]
struct Outline {
    root: Link,
    page_depth: u32,
    tier_pages: [u64; TIERS],
    leaf_pages: u32,
}

impl Outline {
    fn encode(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        bytes.put_u64(self.root.count);
        bytes.put_u64(self.root.sample);
        bytes.put_u64(self.root.address.0);
        bytes.put_u32(self.page_depth);
        for pages in self.tier_pages {
            bytes.put_u64(pages);
        }
        if self.leaf_pages > 0 {
            bytes.put_u16(self.leaf_pages as u16);
        }
        bytes
    }

    fn decode(bytes: &[u8]) -> Option<Self> {
        let mut fields = FieldReader::new(bytes);
        let root = Link {
            count: fields.u64()?,
            sample: fields.u64()?,
            address: Address(fields.u64()?),
        };
        let page_depth = fields.u32()?;
        let mut tier_pages = [0; TIERS];
        for pages in &mut tier_pages {
            *pages = fields.u64()?;
        }
        let leaf_pages = fields.u16().map_or(0, u32::from);
        (leaf_pages <= Layout::MAX_LEAF_PAGES).then_some(Self {
            root,
            page_depth,
            tier_pages,
            leaf_pages,
        })
    }
}

#[derive(Clone)]
pub struct PatTree {
    geometry: Geometry,
    root: Link,
    page_depth: u32,
    /// The pages of each tier.
    tiers: [Range<u64>; TIERS],
}

impl PatTree {
    pub(super) fn from_header(header: &Header) -> Option<Self> {
        let section = header.section(SectionKind::PatTree)?;
        let text_pages = header.indexed_pages()?;
        let tree = Self::from_section(
            section,
            header.page_size(),
            header.indexed_positions(),
            text_pages,
        )?;
        let can_name_pages = !tree.geometry.is_pruned() || text_pages <= u32::MAX.into();
        (tree.suffixes() <= header.indexed_bytes() && can_name_pages).then_some(tree)
    }

    pub(super) fn of_all_index_points(header: &Header) -> Option<Self> {
        let has_all = |tree: &Self| tree.suffixes() == header.indexed_bytes();
        Self::from_header(header).filter(|tree| has_all(tree) || header.starts != Starts::Anywhere)
    }

    pub fn suffixes(&self) -> u64 {
        self.root.count
    }

    fn from_section(
        section: &Section,
        page_size: PageSize,
        positions: u64,
        text_pages: u64,
    ) -> Option<Self> {
        let outline = Outline::decode(&section.parameters)?;
        let mut next_page = section.pages.start;
        let tiers = outline.tier_pages.map(|pages| {
            let first = next_page;
            next_page = first.saturating_add(pages);
            first..next_page
        });
        let root = outline.root;
        (root.sample < positions && next_page == section.pages.end).then(|| Self {
            geometry: Geometry::new(page_size, positions).pruned(outline.leaf_pages, text_pages),
            root,
            page_depth: outline.page_depth,
            tiers,
        })
    }

    pub fn leaf_pages(&self) -> u32 {
        self.geometry.leaf_pages
    }

    /// Those of a link to a single suffix.
    fn places_of_single(&self, link: Link) -> Range<u64> {
        let more = if self.geometry.is_pruned() {
            link.address.0.min(page_set::MOST_PAGES as u64)
        } else {
            0
        };
        link.sample..link.sample + 1 + more
    }

    pub fn page_depth(&self) -> u32 {
        self.page_depth
    }

    /// About how many pages listing so many consecutive suffixes reads.
    pub fn pages_to_walk(&self, suffixes: u64) -> f64 {
        if self.geometry.is_pruned() {
            let leaves = &self.tiers[LEAF_TIER];
            return suffixes as f64 * (leaves.end - leaves.start) as f64
                / self.root.count.max(1) as f64;
        }
        suffixes as f64 / self.geometry.run_length() as f64
    }

    /// The tiers above the leaves, or the root if it is a leaf.
    pub fn levels_to_pin(&self) -> UpperLevels {
        let lowest = usize::from(self.page_depth > 1);
        let tiers = self.tiers[lowest..].iter().rev();
        let mut levels = UpperLevels::default();
        levels.add_tree(tiers.filter(|tier| !tier.is_empty()).cloned());
        let above_leaves = &self.tiers[LEAF_TIER + 1];
        levels
            .optional
            .extend(levels.others.pop_if(|last| last == above_leaves));
        levels
    }

    /// Reads the page of the partition behind a link to two suffixes or more.
    #[inline(always)]
    fn follow<'a>(
        &'a self,
        file: &'a PagedFile,
        link: Link,
        cx: &mut Context,
        purpose: impl FnOnce() -> String,
    ) -> Result<Followed<'a>> {
        self.follow_within(file, link, MOST_PREFETCHED_BYTES, cx, purpose)
    }

    /// As [`Self::follow`], but prefetches no more than so many bytes.
    #[inline(always)]
    fn follow_within<'a>(
        &'a self,
        file: &'a PagedFile,
        link: Link,
        most_prefetched: usize,
        cx: &mut Context,
        purpose: impl FnOnce() -> String,
    ) -> Result<Followed<'a>> {
        let tier = &self.tiers[link.address.tier()];
        let (page_in_tier, offset) = link.address.place(self.geometry.page_size);
        let number = tier.start.saturating_add(page_in_tier);
        if number >= tier.end {
            return Err(file.damaged(number, "a link of the tree points outside its tier"));
        }
        let is_leaf = link.address.tier() == LEAF_TIER;
        let reason = || {
            let kind = if is_leaf { "leaf" } else { "inner" };
            format!(
                "{}: {kind} partition over {} suffixes",
                purpose(),
                link.count
            )
        };
        // The nodes come first in a partition, and this many bytes hold most of them.
        let len = if is_leaf {
            64 + link.count as usize * 5 / 4
        } else {
            1024
        };
        let wanted = offset
            ..self
                .geometry
                .page_size
                .bytes()
                .min(offset + len.min(most_prefetched));
        Ok(Followed {
            page: file.read_part(number, wanted, PageKind::Tree, cx, reason)?,
            file,
            geometry: &self.geometry,
            number,
            offset,
            link,
        })
    }
}

enum Partition<'a> {
    Leaf(Leaf<'a>),
    Inner(Inner<'a>),
}

/// A link, with the page that it leads to.
struct Followed<'a> {
    page: Cow<'a, Page>,
    file: &'a PagedFile,
    geometry: &'a Geometry,
    number: u64,
    offset: usize,
    link: Link,
}

impl Followed<'_> {
    #[inline(always)]
    fn partition(&self) -> Result<Partition<'_>> {
        let bytes = self.page.get(self.offset..).unwrap_or_default();
        let partition = match self.link.address.tier() {
            LEAF_TIER => Leaf::parse(bytes, self.link.count, self.geometry).map(Partition::Leaf),
            _ => Inner::parse(bytes, self.link.count, self.geometry).map(Partition::Inner),
        };
        partition.ok_or_else(|| self.malformed())
    }

    #[cold]
    fn malformed(&self) -> Error {
        let cause = format!("the partition at byte {} is malformed", self.offset);
        self.file.damaged(self.number, cause)
    }
}
