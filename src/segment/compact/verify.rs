//! Checking the compact layout against the text.
//!
//! Past the depth cap, a step in the transform does not say which suffix it came from. So the
//! transform cannot prove its own order, and the text is sorted again to compare.

use super::bwt::BwtCheck;
use super::fillers::last_covered;
use super::rows::RowMaker;
use super::sections::Compact;
use crate::Result;
use crate::segment::Segment;
use crate::segment::pat::SetCheck;
use crate::sort::{self, Corpus, Suffixes};
use crate::storage::Workspace;

pub fn verify(
    compact: &Compact,
    segment: &Segment,
    corpus: &Corpus,
    workspace: &Workspace,
) -> Result<()> {
    let gap = compact.reach.filler_gap;
    let cover = |at| last_covered(corpus, &compact.anchors, gap, at);
    let mut sets = SetCheck::new(&compact.tree, segment, Some(&cover), workspace)?;

    let mut rows = RowMaker::new(corpus, &compact.anchors, gap, workspace)?;
    let mut bwt = BwtCheck::new(&compact.bwt, &segment.file, corpus, workspace);
    let _reservation = workspace.budget.reserve(BwtCheck::memory_bytes(corpus));
    sort::for_each_batch(corpus, Suffixes::with_bytes_before(), workspace, |batch| {
        let mut anchors = Suffixes::default();
        bwt.push(batch, rows.make(batch, &mut anchors))?;
        sets.iter_mut().try_for_each(|it| it.push(&anchors))
    })?;
    let anchors = bwt.finish()?;
    let is_anchor = |position| compact.anchors.is_at(corpus, position);
    match sets {
        Some(sets) => sets.finish(),
        None => compact
            .tree
            .verify_against(&segment.file, corpus, anchors, is_anchor),
    }
}
