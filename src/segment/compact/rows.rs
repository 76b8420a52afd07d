//! From sorted suffixes to the rows of the transform.

use super::anchors::Anchors;
use super::bwt::{Row, START};
use super::fillers::Fillers;
use crate::Result;
use crate::sort::{Branch, Corpus, Suffixes};
use crate::storage::Workspace;

pub struct RowMaker<'a> {
    corpus: &'a Corpus,
    anchors: Anchors,
    fillers: Fillers,
    is_among_anchors: bool,
}

impl<'a> RowMaker<'a> {
    pub fn new(
        corpus: &'a Corpus,
        anchors: &Anchors,
        filler_gap: usize,
        workspace: &Workspace,
    ) -> Result<Self> {
        Ok(Self {
            corpus,
            anchors: anchors.clone(),
            fillers: Fillers::find(corpus, anchors, filler_gap, workspace)?,
            is_among_anchors: false,
        })
    }

    /// Calls `visit` with the row of each of the next suffixes, which have their bytes before.
    #[inline]
    pub fn for_each(
        &mut self,
        suffixes: &Suffixes,
        mut visit: impl FnMut(Row) -> Result<()>,
    ) -> Result<()> {
        let (corpus, gram_len) = (self.corpus, self.anchors.gram_len());
        let bytes = suffixes.bytes_before.as_ref().expect("they were asked for");
        let places = suffixes.positions.iter().zip(&suffixes.branches);
        for ((&position, &branch), &byte) in places.zip(bytes) {
            let at = position as usize;
            if branch.byte() < gram_len {
                self.is_among_anchors = self.anchors.is_at(corpus, at);
            }
            let is_start = byte == 0 && (at == 0 || corpus.is_end_mark(at - 1));
            visit(Row {
                position,
                branch,
                symbol: if is_start { START } else { byte.into() },
                is_anchor: self.is_among_anchors,
                is_filler: !self.is_among_anchors && (is_start || self.fillers.has(at)),
            })?;
        }
        Ok(())
    }
}

/// Picks the anchors out of the rows.
pub struct AnchorBranches {
    /// The highest branch since the last anchor, which is where the next anchor leaves that.
    highest: Branch,
}

impl AnchorBranches {
    pub const START: Self = Self {
        highest: Branch::NONE,
    };

    /// If the row is an anchor, where it leaves the anchor before.
    #[inline]
    pub fn take(&mut self, row: &Row) -> Option<Branch> {
        self.highest = self.highest.min(row.branch);
        row.is_anchor
            .then(|| std::mem::replace(&mut self.highest, Branch::TIE))
    }
}
