//! Checking the compact layout against the text.
//!
//! Past the depth cap, a step in the transform does not say which suffix it came from. So the
//! transform cannot prove its own order, and the text is sorted again to compare.

use super::bwt::BwtCheck;
use super::rows::RowMaker;
use super::sections::Compact;
use crate::cancel;
use crate::pager::PagedFile;
use crate::sort::{self, Corpus, SuffixStream, Suffixes};
use crate::storage::Workspace;
use crate::{Result, threads};

pub fn verify(
    compact: &Compact,
    file: &PagedFile,
    corpus: &Corpus,
    workspace: &Workspace,
) -> Result<()> {
    let watcher = |_, _| cancel::check();
    let check_transform = || {
        let mut rows = RowMaker::new(
            corpus,
            &compact.anchors,
            compact.reach.filler_gap,
            workspace,
        )?;
        let mut check = BwtCheck::new(&compact.bwt, file, corpus, workspace);
        let _reservation = workspace.budget.reserve(BwtCheck::memory_bytes(corpus));
        let (mut sorted, mut batch) = (
            sort::sort(corpus, workspace, &watcher)?,
            Suffixes::with_bytes_before(),
        );
        while sorted.next_batch(&mut batch)? > 0 {
            rows.for_each(&batch, |row| check.push(row))?;
            batch.drop_first(batch.len());
        }
        check.finish()
    };
    let threads = threads::cores().min(workspace.budget.most_threads());
    let anchors = threads::on_new_pool(threads, false, check_transform)??;
    let is_anchor = |position| compact.anchors.is_at(corpus, position);
    compact
        .tree
        .verify_against(file, corpus, anchors, is_anchor)
}
