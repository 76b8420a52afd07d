//! Cutting the sorted suffixes into leaves.

use super::leaf;
use crate::Result;
use crate::encoding::bits;
use crate::pager::PageWriter;
use crate::segment::section::{Section, SectionKind, SectionStart};
use crate::segment::sparse::Shape;
use crate::segment::sparse::keys::KeyTreeWriter;
use crate::sort::{Branch, Corpus, DEPTH_CAP, LOOKAHEAD, Suffixes};
use crate::storage::Workspace;

/// A leaf ends at the shallowest branch in this last fraction of it, for a short separator.
const CUT_WITHIN: usize = 16;

/// The key of a leaf whose first suffix has this position and branch, and whether it is tied.
pub fn separator(corpus: &Corpus, position: u64, branch: Branch) -> (&[u8], bool) {
    let len = match branch {
        Branch::NONE => 0,
        _ => DEPTH_CAP.min(branch.byte() + 1),
    };
    (corpus.suffix(position as usize, len), branch == Branch::TIE)
}

pub struct TreeWriter<'a> {
    corpus: &'a Corpus,
    shape: &'a Shape,
    pages: &'a mut PageWriter,
    section: SectionStart,
    separators: KeyTreeWriter<'a>,
    unwritten: Suffixes,
    unwritten_bits: usize,
}

impl<'a> TreeWriter<'a> {
    pub fn new(
        corpus: &'a Corpus,
        shape: &'a Shape,
        pages: &'a mut PageWriter,
        workspace: &'a Workspace,
    ) -> Self {
        let usual_suffixes = shape.page_size.payload() as u64 / 5;
        Self {
            corpus,
            shape,
            section: SectionStart::new(SectionKind::StringBTree, pages),
            pages,
            separators: KeyTreeWriter::new(shape, bits::width_of(usual_suffixes), workspace),
            unwritten: Suffixes::default(),
            unwritten_bits: 0,
        }
    }

    pub fn add(&mut self, positions: &[u64], branches: &[Branch]) -> Result<()> {
        for (i, (&position, &branch)) in positions.iter().zip(branches).enumerate() {
            if branches
                .get(i + LOOKAHEAD)
                .is_some_and(|it| it.byte() < self.shape.leading)
            {
                self.corpus
                    .prefetch(positions[i + LOOKAHEAD] as usize, self.shape.leading);
            }
            self.unwritten.positions.push(position);
            self.unwritten.branches.push(branch);
            self.unwritten_bits += self.bits_of(self.unwritten.len() - 1);
            if self.unwritten_bits > 8 * self.shape.page_size.payload() {
                let last = self.unwritten.len() - 1;
                let cuts = (last - last / CUT_WITHIN..=last).rev();
                self.write_leaf(
                    cuts.min_by_key(|&at| self.unwritten.branches[at])
                        .unwrap_or(last),
                )?;
            }
        }
        Ok(())
    }

    #[inline]
    fn bits_of(&self, slot: usize) -> usize {
        let branch = if slot == 0 {
            Branch::NONE
        } else {
            self.unwritten.branches[slot]
        };
        leaf::suffix_bits(
            self.corpus,
            self.unwritten.positions[slot],
            branch,
            self.shape,
        )
    }

    fn write_leaf(&mut self, len: usize) -> Result<()> {
        let Suffixes {
            positions,
            branches,
            ..
        } = &self.unwritten;
        let payload = leaf::encode(self.corpus, &positions[..len], branches, self.shape);
        self.pages.append(&payload)?;
        let (key, is_tied) = separator(self.corpus, positions[0], branches[0]);
        self.separators.push(key, is_tied, len as u64)?;
        self.unwritten.drop_first(len);
        self.unwritten_bits = (0..self.unwritten.len())
            .map(|slot| self.bits_of(slot))
            .sum();
        Ok(())
    }

    pub fn finish(mut self) -> Result<[Section; 2]> {
        if self.unwritten.len() > 0 {
            self.write_leaf(self.unwritten.len())?;
        }
        let leaves = self.section.finish(self.shape.encode(), self.pages);
        Ok([
            leaves,
            self.separators
                .finish(SectionKind::Separators, self.pages)?,
        ])
    }
}
