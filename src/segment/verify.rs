//! Checking every byte and every invariant of a segment.

use super::Segment;
use crate::Result;
use crate::pager::Context;
use crate::sort::CorpusWriter;
use crate::storage::Workspace;

impl Segment {
    pub fn verify(&self, workspace: &Workspace) -> Result<()> {
        workspace.budget.require_room_for_text(self.positions())?;
        self.check_pages(|_| Ok(()))?;
        let documents = self.documents();
        documents.verify()?;
        self.fields().try_for_each(|it| it.verify(documents))?;

        // The text stays in memory if the budget allows, since no folder may be writable.
        let copies = 1 + usize::from(self.folding().folds());
        let reservation = workspace
            .budget
            .reserve(copies * 3 * self.positions() as usize + (1 << 20));
        let spool = |tenths| workspace.spool_within(reservation.bytes() / copies / 10 * tenths);
        let new_corpus =
            || CorpusWriter::new(self.style().index_points(), spool(8), [spool(1), spool(1)]);
        let mut corpus = new_corpus();
        let (mut ended, mut next_start) = (0, 0);
        let positions = self.text().read_verifying(&mut corpus, |end| {
            if documents.span(ended, &mut Context::default())?.text != (next_start..end) {
                let cause = format!("the text and the table disagree on document {ended}");
                return Err(self.inconsistent(&cause));
            }
            (ended, next_start) = (ended + 1, end + 1);
            Ok(())
        })?;
        if (ended, next_start, positions) != (documents.count(), positions, self.positions()) {
            return Err(self.inconsistent("the text does not end where the header says"));
        }
        let mut corpus = corpus.finish()?;
        (self.text.long_lines.iter()).try_for_each(|it| it.verify(&self.file, &corpus))?;
        if let Some(folded) = &self.text.folded {
            corpus = self
                .text()
                .verify_fold(folded, &corpus, new_corpus(), workspace)?;
        }
        self.structure.verify(self, &corpus, workspace)
    }
}
