//! Checking every byte and every invariant of a segment.

use super::Segment;
use crate::pager::Meter;
use crate::{Error, Result};

impl Segment {
    /// Holds the segment's text in memory while it runs.
    pub fn verify(&self) -> Result<()> {
        if self.file.digest()? != self.fingerprint().digest {
            return Err(self.inconsistent("a page comes from another segment"));
        }
        let documents = self.documents();
        documents.verify()?;

        let (mut ended, mut next_start) = (0, 0);
        let (corpus, positions) = self.text.read_verifying(&self.file, |end| {
            if documents.span(ended, &mut Meter::default())?.text != (next_start..end) {
                let cause = format!("the text and the table disagree on document {ended}");
                return Err(self.inconsistent(&cause));
            }
            (ended, next_start) = (ended + 1, end + 1);
            Ok(())
        })?;
        if (ended, next_start, positions) != (documents.count(), positions, self.positions()) {
            return Err(self.inconsistent("the text does not end where the header says"));
        }
        self.tree.verify(self, &corpus.into_symbols()?)
    }

    fn inconsistent(&self, cause: &str) -> Error {
        Error::damaged(self.file.path(), None, cause)
    }
}
