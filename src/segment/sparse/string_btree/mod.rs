//! The String B-tree of Ferragina and Grossi, over the suffixes that start a block.
//!
//! A leaf is a blind trie, with the leading symbols of its suffixes. Above the leaves, a node
//! stores as many leading symbols as tell each child from the one before, so no search reads text
//! there.

mod leaf;
mod verify;
mod writer;

use std::ops::Range;

use smallvec::SmallVec;

pub use writer::TreeWriter;

use super::Shape;
use super::keys::{Entry, KeyTree};
use crate::Result;
use crate::pager::{Context, Page, PageKind, PagedFile};
use crate::segment::header::Header;
use crate::segment::section::SectionKind;

use crate::segment::text::{Text, TextReader};
use leaf::{Leaf, Verdict};

/// Up to so many suffixes are checked in the text one by one, which beats a range query.
pub const FEW: usize = 2;

/// The only suffixes that can start with some prefix. Either all of them do, or none.
pub struct Candidates {
    pub ranks: Range<u64>,
    /// Whether they are known to.
    pub is_certain: bool,
    /// Up to [`FEW`] of their positions. There is at least one, unless they are certain.
    pub positions: SmallVec<[u64; FEW]>,
}

impl Candidates {
    pub fn len(&self) -> u64 {
        self.ranks.end - self.ranks.start
    }

    /// Whether they start with `prefix`.
    pub fn confirm(&self, text: Text, prefix: &[u8], cx: &mut Context) -> Result<bool> {
        match self.positions.first().filter(|_| !self.is_certain) {
            Some(&at) => TextReader::default().has_at(text, at, prefix, cx),
            None => Ok(true),
        }
    }
}

pub struct StringBTree {
    shape: Shape,
    leaves: Range<u64>,
    /// For each leaf, the shortest prefix of its first suffix that the one before lacks, weighed by
    /// its number of suffixes. Where both are in one bucket, the key is all of it, and tied.
    separators: KeyTree,
}

/// A leaf, with what its separator says of it.
pub struct OpenLeaf {
    payload: Page,
    number: u64,
    ranks: Range<u64>,
}

impl StringBTree {
    pub fn from_header(header: &Header, shape: &Shape) -> Option<Self> {
        let separators = header.section(SectionKind::Separators)?;
        Some(Self {
            shape: shape.clone(),
            leaves: header.section(SectionKind::StringBTree)?.pages.clone(),
            separators: KeyTree::from_section(separators, shape, PageKind::Tree)?,
        })
    }

    pub fn levels_above_leaves(&self) -> impl ExactSizeIterator<Item = Range<u64>> {
        self.separators.levels_from_root()
    }

    pub fn page_depth(&self) -> u32 {
        self.levels_above_leaves().len() as u32 + u32::from(!self.leaves.is_empty())
    }

    fn open(
        &self,
        file: &PagedFile,
        separator: &Entry,
        cx: &mut Context,
        purpose: &dyn Fn() -> String,
    ) -> Result<OpenLeaf> {
        let number = self.leaves.start + separator.index;
        if number >= self.leaves.end || separator.after() > self.shape.suffixes {
            return Err(file.damaged(number, "a separator points outside the leaves"));
        }
        let reason = || format!("{}: leaf of {} suffixes", purpose(), separator.weight);
        let open = OpenLeaf {
            payload: file.read(number, PageKind::Tree, cx, reason)?.into_owned(),
            number,
            ranks: separator.before..separator.after(),
        };
        match self.leaf(&open).fits_its_page() {
            true => Ok(open),
            false => Err(malformed(file, &open)),
        }
    }

    fn leaf<'a>(&'a self, open: &'a OpenLeaf) -> Leaf<'a> {
        let len = (open.ranks.end - open.ranks.start) as usize;
        Leaf::new(&open.payload, len, &self.shape)
    }

    /// Searches for a prefix within the depth cap, without reading text.
    pub fn candidates(
        &self,
        file: &PagedFile,
        prefix: &[u8],
        cx: &mut Context,
    ) -> Result<Option<Candidates>> {
        let purpose = &|| format!("search for a prefix of length {}", prefix.len());
        let may_hold_last = |it: &Entry| it.key[..it.key.len().min(prefix.len())] <= *prefix;
        let Some(last) = (self.separators).last_where(file, may_hold_last, cx, purpose)? else {
            return Ok(None);
        };
        let open = self.open(file, &last, cx, purpose)?;
        if last.key.starts_with(prefix) {
            let within = self.leaf(&open).first_sharing(prefix.len());
            let end = last.before + within.ok_or_else(|| malformed(file, &open))? as u64;
            return Ok(Some(Candidates {
                ranks: self.first_rank(file, prefix, cx, purpose)?.min(end)..end,
                is_certain: true,
                positions: SmallVec::new(),
            }));
        }
        let leaf = self.leaf(&open);
        let (slots, verdict) = leaf.search(prefix).ok_or_else(|| malformed(file, &open))?;
        Ok((verdict != Verdict::Absent).then(|| Candidates {
            ranks: last.before + slots.start as u64..last.before + slots.end as u64,
            is_certain: verdict == Verdict::Present,
            positions: slots.take(FEW).map(|slot| leaf.position(slot)).collect(),
        }))
    }

    /// Where the suffixes begin that start with `prefix`, given that some separator does.
    fn first_rank(
        &self,
        file: &PagedFile,
        prefix: &[u8],
        cx: &mut Context,
        purpose: &dyn Fn() -> String,
    ) -> Result<u64> {
        let may_hold_first = |it: &Entry| it.order() <= (prefix, false);
        let first = self
            .separators
            .last_where(file, may_hold_first, cx, purpose)?;
        match first {
            Some(first) if first.key != prefix => {
                // The next separator goes on past the prefix, so this leaf's last suffix has it.
                let open = self.open(file, &first, cx, purpose)?;
                let within = self.leaf(&open).last_sharing(prefix.len());
                Ok(first.after() - within.ok_or_else(|| malformed(file, &open))? as u64)
            }
            first => Ok(first.map_or(0, |first| first.before)),
        }
    }

    fn leaf_of(&self, file: &PagedFile, rank: u64, cx: &mut Context) -> Result<OpenLeaf> {
        let purpose = &|| format!("list positions from rank {rank}");
        let separator = self.separators.at_offset(file, rank, cx, purpose)?;
        self.open(file, &separator, cx, purpose)
    }

    /// Replaces each rank with its position. Increasing ranks share their pages.
    pub fn to_positions(
        &self,
        file: &PagedFile,
        ranks: &mut [u64],
        cx: &mut Context,
    ) -> Result<()> {
        let mut last: Option<OpenLeaf> = None;
        for rank in ranks {
            let open = match last.take() {
                Some(open) if open.ranks.contains(rank) => open,
                _ => self.leaf_of(file, *rank, cx)?,
            };
            *rank = self
                .leaf(&open)
                .position((*rank - open.ranks.start) as usize);
            last = Some(open);
        }
        Ok(())
    }
}

fn malformed(file: &PagedFile, open: &OpenLeaf) -> crate::Error {
    file.damaged(open.number, "the leaf of the String B-tree is malformed")
}

impl StringBTree {
    /// Appends the positions of the first of these `ranks`, as far as one leaf has them.
    pub fn take_positions(
        &self,
        file: &PagedFile,
        ranks: &mut Range<u64>,
        out: &mut Vec<u64>,
        cx: &mut Context,
    ) -> Result<()> {
        if ranks.is_empty() {
            return Ok(());
        }
        let open = self.leaf_of(file, ranks.start, cx)?;
        let (leaf, end) = (self.leaf(&open), ranks.end.min(open.ranks.end));
        out.extend(
            (ranks.start..end).map(|rank| leaf.position((rank - open.ranks.start) as usize)),
        );
        ranks.start = end;
        Ok(())
    }

    pub fn pages_to_walk(&self, suffixes: u64) -> f64 {
        let leaves = (self.leaves.end - self.leaves.start).max(1);
        suffixes as f64 / (self.shape.suffixes / leaves).max(1) as f64
    }
}
