//! Taking in the documents of other indexes without sorting them again.

use std::path::Path;

use super::Batch;
use super::pipeline::Pipeline;
use crate::pager::Context;
use crate::progress::Phase;
use crate::storage::is_url;
use crate::store::recovery;
use crate::{Error, Result};

impl Batch<'_> {
    /// Adds all documents of the index at `other`, which may be open elsewhere and stays as it is.
    ///
    /// Its segments are checked against their checksums and become this index's too, by hard links
    /// where the file system allows and else by copies. Only what is in its log is sorted. They
    /// keep their page size, and count as any other segments in later merges.
    pub fn attach(&mut self, other: impl AsRef<Path>) -> Result<()> {
        self.step(|batch| batch.take_in(other.as_ref(), false))
    }

    /// As [`Self::attach`], but segments that can be linked are not read through first. That suits
    /// terabytes that were just built. Any damage is still found by the query that meets it.
    pub fn attach_trusted(&mut self, other: impl AsRef<Path>) -> Result<()> {
        self.step(|batch| batch.take_in(other.as_ref(), true))
    }

    fn take_in(&mut self, path: &Path, is_trusted: bool) -> Result<()> {
        if is_url(path) {
            return Err(Error::invalid(
                "an index at a URL cannot be attached; copy it to a folder first",
            ));
        }
        let own = &self.engine.store.folder;
        let other = recovery::read_through(own.sibling(path))?;
        if own.is_same_as(path) {
            let cause = format!("{}: an index cannot be attached to itself", path.display());
            return Err(Error::invalid(cause));
        }
        other
            .store
            .settings
            .style
            .expect(self.engine.store.settings.style, path)?;
        for field in other.fields.iter() {
            self.pipeline
                .fields
                .learn(field)
                .map_err(|cause| Error::invalid(format!("{}: {cause}", path.display())))?;
        }
        self.spill()?;

        let sizes = other.segments.iter().map(|live| live.segment.disk_bytes());
        let (mut done, total) = (0, sizes.sum());
        for live in other
            .segments
            .iter()
            .filter(|live| live.live_documents() > 0)
        {
            let checked = |pipeline: &Pipeline, bytes| {
                pipeline.report(Phase::Reading, done + bytes, Some(total))
            };
            self.pipeline.adopt(live, is_trusted, checked)?;
            done += live.segment.disk_bytes();
            self.report.documents += live.live_documents();
            self.report.text_bytes += live.live_text_bytes();
        }
        for name in std::mem::take(&mut self.removals.names) {
            // Those in the log undo their removals as they are added.
            if other.find(&name, &mut Context::default())?.is_none() {
                self.removals.names.insert(name);
            }
        }
        for document in other.fresh.documents() {
            self.append(&document.text)?;
            self.end_document(&document.label)?;
        }
        self.has_attached = true;
        Ok(())
    }
}
