//! The sparse layout of Chiu, Hon, Shah and Vitter.
//!
//! Each document is cut into *blocks* of `d` bytes, the paper's meta-characters, and only suffixes
//! that start a block are sorted, in a String B-tree. A suffix's place in that order is its *rank*.
//! A hit is found in one of three ways:
//!
//! - It starts a block: its suffix is in the tree.
//! - It crosses into a later block: its *tail* is in the tree, and its *head* ends the block
//!   before. Each suffix is a point of its rank and that block, reversed, so these hits fill a
//!   rectangle.
//! - It lies further within one block: the index for short patterns has it.

mod alphabet;
mod keys;
mod matches;
mod points;
mod short;
mod string_btree;
mod verify;
mod writer;

pub use writer::SparseWriter;

use std::sync::Arc;

use super::Segment;
use super::header::{Header, position_bits};
use super::hits::{Lookup, Matches};
use super::layout::{Layout, Points};
use super::section::SectionKind;
use super::structure::{Properties, Structure, UpperLevels};

use crate::Result;
use crate::encoding::{FieldReader, FieldWriter};
use crate::pager::{Context, PageSize, PagedFile};
use crate::sort::Corpus;
use crate::storage::Workspace;
use alphabet::Alphabet;
use points::PointIndex;
use short::ShortIndex;
use string_btree::StringBTree;

/// The most leading symbols that are stored of a suffix.
const MAX_LEADING: usize = 16;

/// What all parts of a sparse segment need to know.
#[derive(Clone)]
struct Shape {
    page_size: PageSize,
    position_bits: u32,
    block: usize,
    points: Points,
    /// How many symbols of each suffix the tree's leaves store.
    leading: usize,
    suffixes: u64,
    alphabet: Alphabet,
}

impl Shape {
    fn encode(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        bytes.put_u16(self.block as u16);
        bytes.put_u16(self.points as u16);
        bytes.put_u16(self.leading as u16);
        bytes.put_u64(self.suffixes);
        bytes.extend(self.alphabet.to_bitmap());
        bytes
    }

    fn from_header(header: &Header) -> Option<Self> {
        let mut fields = FieldReader::new(&header.section(SectionKind::StringBTree)?.parameters);
        let blocks = 1..=Layout::MAX_BLOCK as usize;
        Some(Self {
            page_size: header.page_size(),
            position_bits: position_bits(header.positions),
            block: Some(fields.u16()?.into()).filter(|block| blocks.contains(block))?,
            points: Points::from_number(fields.u16()?)?,
            leading: Some(fields.u16()?.into()).filter(|&len| len <= MAX_LEADING)?,
            suffixes: fields.u64().filter(|&count| count <= header.text_bytes())?,
            alphabet: Alphabet::from_bitmap(fields.array()?),
        })
    }
}

/// What finds the hits that do not start a block.
struct Between {
    points: Box<dyn PointIndex>,
    short: ShortIndex,
}

pub struct Sparse {
    shape: Shape,
    tree: StringBTree,
    /// `None` where blocks have one byte.
    between: Option<Between>,
}

impl Sparse {
    pub(super) fn from_header(header: &Header, file: &mut PagedFile) -> Option<Self> {
        let shape = Shape::from_header(header)?;
        let between = match shape.block {
            1 => None,
            _ => Some(Between {
                points: points::open(shape.points, &header.sections, shape.plane(), file)?,
                short: ShortIndex::from_header(header, &shape)?,
            }),
        };
        Some(Self {
            tree: StringBTree::from_header(header, &shape)?,
            shape,
            between,
        })
    }

    /// Hits that do not start a block lie scattered among the tree's leaves.
    fn pages_to_list(&self, hits: u64) -> f64 {
        const USUAL_SCATTER: u64 = 16;
        let scatter = self.between.as_ref().map_or(1, |_| USUAL_SCATTER);
        self.tree.pages_to_walk(hits.saturating_mul(scatter))
    }
}

impl Structure for Arc<Sparse> {
    fn properties(&self) -> Properties {
        let layout = Layout::sparse_with(self.shape.block as u32, self.shape.points);
        Properties::of_tree(layout, self.tree.page_depth())
    }

    fn search(&self, lookup: &mut Lookup, cx: &mut Context) -> Result<Matches> {
        matches::find(self, lookup, cx)
    }

    fn verify(&self, segment: &Segment, corpus: &Corpus, workspace: &Workspace) -> Result<()> {
        self.verify_against(&segment.file, corpus, workspace)
    }

    fn upper_levels(&self, segment: &Segment) -> UpperLevels {
        let mut levels = UpperLevels {
            // The upper levels need all of the usual share, so the dictionary comes on top.
            usual_bytes: segment.thousandth_of_file() + segment.text.dictionary_bytes,
            ..UpperLevels::default()
        };
        levels.add_tree(self.tree.levels_above_leaves());
        if let Some(Between { points, short }) = &self.between {
            let mut points = points.levels_above_leaves();
            if points.len() > 1 {
                levels.rarer.extend(points.pop());
            }
            levels.add_tree(points.into_iter());
            levels.optional.extend(short.levels_above_leaves());
        }
        levels
    }
}
