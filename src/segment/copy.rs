//! Taking a segment's file into another folder.

use super::Segment;
use super::header::Header;
use crate::Result;
use crate::pager::PageWriter;

impl Segment {
    /// Checks every page. `visit` gets the payloads of all but the header, in order.
    pub fn check_pages(&self, visit: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        if self.file.digest(visit)? != self.fingerprint().digest {
            return Err(self.inconsistent("a page comes from another segment"));
        }
        Ok(())
    }

    /// These pages as they are stored, once they are checked.
    #[cfg(feature = "remote")]
    pub fn stored_bytes(&self, pages: std::ops::Range<u64>) -> Result<Vec<u8>> {
        self.file.stored_bytes(pages)
    }

    /// Writes a durable copy, checking what it reads. `copied` is called for each page.
    pub fn copy_to(
        &self,
        mut pages: PageWriter,
        mut copied: impl FnMut() -> Result<()>,
    ) -> Result<()> {
        self.check_pages(|payload| pages.append(payload).and_then(|()| copied()))?;
        // As it is stored, since it may have an older version or sections that are not known here.
        pages.finish(&Header::stored_bytes(&self.file)?).map(drop)
    }
}
