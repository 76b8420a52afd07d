//! Giving leaf partitions their places in pages, and linking them into the tree.

use super::leaves::{EncodedSlab, Piece};
use super::upper::UpperTree;
use crate::Result;
use crate::pager::PageWriter;
use crate::segment::packer::Packer;
use crate::segment::page_spool::PageSpool;
use crate::segment::pat::Outline;
use crate::segment::pat::geometry::{Address, Geometry, LEAF_TIER, Link, TIERS};
use crate::storage::Workspace;

pub struct Assembler {
    geometry: Geometry,
    leaves: Packer,
    upper: UpperTree,
    /// The closed pages of each inner tier, which follow all the leaves in the file.
    waiting_pages: [PageSpool; TIERS],
    suffixes: u64,
}

impl Assembler {
    pub fn new(geometry: Geometry, workspace: &Workspace) -> Self {
        Self {
            geometry,
            leaves: Packer::new(geometry.page_size),
            upper: UpperTree::new(geometry),
            waiting_pages: std::array::from_fn(|_| PageSpool::new(workspace)),
            suffixes: 0,
        }
    }

    /// How many suffixes have been added.
    pub fn suffixes(&self) -> u64 {
        self.suffixes
    }

    pub fn add(&mut self, slabs: &[EncodedSlab], pages: &mut PageWriter) -> Result<()> {
        let geometry = self.geometry;
        let mut pending = Vec::new();
        for piece in slabs.iter().flat_map(|slab| slab.pieces(&geometry)) {
            pending.push(piece);
            while let Some(piece) = pending.pop() {
                match self.halves_to_fill_a_gap(piece) {
                    Some([left, right]) => pending.extend([right, left]),
                    None => self.place(piece),
                }
            }
            self.leaves.write_closed(|page| pages.append(page))?;
        }
        for (tier, waiting) in self.upper.tiers.iter_mut().zip(&mut self.waiting_pages) {
            tier.write_closed(|page| waiting.push(page))?;
        }
        Ok(())
    }

    /// Whole partitions pack well only among many open pages, which scatters a pattern's hits. So
    /// one is split at its root where it would close a page with too large a gap. The paper
    /// suggests such a rule for a least fill.
    fn halves_to_fill_a_gap<'a>(&self, piece: Piece<'a>) -> Option<[Piece<'a>; 2]> {
        let tolerated_gap = self.geometry.page_size.bytes() / 32;
        if self.leaves.gap_lost_by_placing(piece.leaf.stored_bytes()) <= tolerated_gap {
            return None;
        }
        let (branch, [left, right]) = piece.leaf.halves(piece.parent)?;
        let half = |leaf, before| Piece {
            leaf,
            before,
            parent: branch,
        };
        Some([half(left, piece.before), half(right, branch)])
    }

    fn place(&mut self, Piece { leaf, before, .. }: Piece) {
        let all = leaf.suffixes(0..leaf.len()).expect("it was just encoded");
        let mut link = Link {
            count: all.count,
            sample: all.sample,
            address: Address::default(),
        };
        if link.count > 1 {
            let offset = self
                .leaves
                .place(leaf.stored_bytes(), |page| leaf.store(page));
            link.address = Address::new(LEAF_TIER, offset);
        } else {
            let mut places = Vec::new();
            leaf.places(0..1, &mut places).expect("it was just encoded");
            link.address = Address(places.len() as u64 - 1);
        }
        self.upper.push(before, link);
        self.suffixes += link.count;
    }

    pub fn finish(self, pages: &mut PageWriter) -> Result<Outline> {
        let (root, page_depth, mut tiers) = self.upper.finish();
        tiers[LEAF_TIER] = self.leaves;
        let tier_pages = tiers.each_ref().map(Packer::page_count);
        for (mut tier, waiting) in tiers.into_iter().zip(self.waiting_pages) {
            waiting.write_to(pages)?;
            tier.write_all(|page| pages.append(page))?;
        }
        Ok(Outline {
            leaf_pages: self.geometry.leaf_pages,
            root,
            page_depth,
            tier_pages,
        })
    }
}
