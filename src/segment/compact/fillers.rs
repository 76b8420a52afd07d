//! Finding the fillers: a document's first byte, and each byte that lies a whole gap after the last
//! anchor or filler, unless they are anchors themselves.

use bytes::Bytes;

use super::anchors::Anchors;
use crate::sort::{Corpus, LOOKAHEAD, Marks, is_marked};
use crate::storage::Workspace;
use crate::{Result, memory};

const POSITIONS_PER_GROUP: usize = 64;

/// Those that do not start a document.
pub struct Fillers {
    positions: Bytes,
    /// Which groups of positions have any. Few do, and this bitmap fits the processor's cache.
    groups: Bytes,
}

impl Fillers {
    pub fn find(
        corpus: &Corpus,
        anchors: &Anchors,
        gap: usize,
        workspace: &Workspace,
    ) -> Result<Self> {
        let [mut positions, mut groups] = [(); 2].map(|()| Marks::new(workspace.spool()));
        let mut last = 0;
        for end in corpus.end_marks_in(0..corpus.positions()) {
            while last + gap < end {
                let mut candidates = (last + 1..last + gap + 1).rev();
                let anchor = candidates.find(|&position| anchors.is_at(corpus, position));
                last = anchor.unwrap_or(last + gap);
                if anchor.is_none() {
                    positions.set(last as u64)?;
                    groups.set((last / POSITIONS_PER_GROUP) as u64)?;
                }
            }
            last = end + 1;
        }
        Ok(Self {
            positions: positions.finish(last as u64)?,
            groups: groups.finish((last / POSITIONS_PER_GROUP) as u64)?,
        })
    }

    /// The indices of the fillers among `positions`, increasing.
    pub fn among(&self, positions: &[u64]) -> Vec<u32> {
        let at = |index: u32| positions[index as usize] as usize;
        let mut indices = Vec::from_iter(0..positions.len() as u32);
        keep_marked(&mut indices, &self.groups, |it| {
            at(it) / POSITIONS_PER_GROUP
        });
        keep_marked(&mut indices, &self.positions, at);
        indices
    }
}

/// Takes no branch on a mark, so that many scattered ones are on their way at once.
fn keep_marked(indices: &mut Vec<u32>, marks: &[u8], bit_of: impl Fn(u32) -> usize) {
    let (all, mut kept) = (&mut indices[..], 0);
    for turn in 0..all.len() {
        if let Some(&later) = all.get(turn + LOOKAHEAD) {
            memory::prefetch_far(marks, bit_of(later) / 8);
        }
        let index = all[turn];
        all[kept] = index;
        kept += usize::from(is_marked(marks, bit_of(index)));
    }
    indices.truncate(kept);
}

/// The last position from which a walk to the left ends at the anchor at `position`.
pub fn last_covered(corpus: &Corpus, anchors: &Anchors, gap: usize, position: u64) -> u64 {
    let mut later = position as usize + 1..position as usize + gap;
    let stop = later.find(|&at| corpus.is_end_mark(at) || anchors.is_at(corpus, at));
    stop.map_or(position + gap as u64, |it| it as u64) - 1
}
