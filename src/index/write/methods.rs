//! The methods of [`Index`] that write.

use std::sync::atomic::Ordering::Relaxed;

use super::{Batch, CommitReport, WriteCounts};
use crate::index::{Index, files};
use crate::{Progress, Result};

impl Index {
    /// Adds a document, in place of any of the same name, as one [commit](Batch::commit).
    ///
    /// ```
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # let folder = tempfile::tempdir()?;
    /// # let index = sufdex::Index::create(folder.path())?;
    /// index.add("note", "buy bananas")?;
    /// assert_eq!(index.count("ana")?.value, 2);
    /// index.add("note", "buy mangoes")?;
    /// assert_eq!(index.count("ana")?.value, 0);
    /// assert!(index.remove("note")?);
    /// # Ok(())
    /// # }
    /// ```
    pub fn add(&self, name: impl AsRef<[u8]>, text: impl AsRef<[u8]>) -> Result<CommitReport> {
        let mut batch = self.batch()?;
        batch.add(name, text)?;
        batch.commit()
    }

    /// Removes a document, as one [commit](Batch::commit). Returns whether it was there. Its text
    /// stays in the files until a merge or [`Self::compact`].
    pub fn remove(&self, name: impl AsRef<[u8]>) -> Result<bool> {
        let mut batch = self.batch()?;
        batch.remove(name)?;
        Ok(batch.commit()?.removed > 0)
    }

    /// Starts changes that are to be committed together.
    pub fn batch(&self) -> Result<Batch<'_>> {
        Batch::new(&self.engine, true)
    }

    /// As [`Self::batch`], but the documents go straight to new segments, however few they are.
    pub fn bulk_batch(&self) -> Result<Batch<'_>> {
        Batch::new(&self.engine, false)
    }

    /// Adds documents, given as names and texts, straight to new segments and as one
    /// [commit](Batch::commit). A document replaces any earlier one of the same name.
    pub fn bulk_load<N: AsRef<[u8]>, T: AsRef<[u8]>>(
        &self,
        documents: impl IntoIterator<Item = (N, T)>,
    ) -> Result<CommitReport> {
        let mut batch = self.bulk_batch()?;
        for (name, text) in documents {
            batch.add(name, text)?;
        }
        batch.commit()
    }

    /// Makes all commits so far durable. Needed only with
    /// [`Options::durable`](crate::Options::durable) off.
    pub fn sync(&self) -> Result<()> {
        self.engine.begin_write()?;
        self.engine.writer()?.sync_log()
    }

    /// Writes the fresh tier to a segment now, and deletes the log.
    pub fn flush(&self) -> Result<()> {
        self.engine.begin_write()?;
        self.engine.flush_all()
    }

    /// Returns once no flush or merge is due, doing whatever the background threads have not begun.
    pub fn finish_merges(&self) -> Result<()> {
        self.finish_merges_with_progress(|_| ())
    }

    /// As [`Self::finish_merges`], calling `report` often as its merges go on, from any thread.
    pub fn finish_merges_with_progress(&self, report: impl Fn(Progress) + Sync) -> Result<()> {
        self.engine.begin_write()?;
        self.engine
            .flush_older_than(self.engine.store.options.flush_age)?;
        while self.engine.merge_once(&report)? {}
        self.engine.store_settings()
    }

    /// Flushes, and merges everything into as few segments as their size limit allows, each in the
    /// index's [layout](crate::Options::layout). Afterwards,
    /// no file of the index has the text or name of any document removed before the call.
    pub fn compact(&self) -> Result<()> {
        self.compact_with_progress(|_| ())
    }

    /// As [`Self::compact`], calling `report` often as its merges go on, from any thread.
    pub fn compact_with_progress(&self, report: impl Fn(Progress) + Sync) -> Result<()> {
        self.engine.begin_write()?;
        self.engine.compact(&report)
    }

    /// Stops all writing through this handle, from any thread: for Ctrl-C, or to shut down quickly.
    ///
    /// When this returns, all commits that were made are durable, no other will be made, and the
    /// files of unfinished batches and merges are deleted, so the process may end at once. Calls
    /// under way soon fail with [`Error::Interrupted`](crate::Error::Interrupted), and so do later
    /// writes, until the index is opened again. Queries go on.
    pub fn interrupt(&self) -> Result<()> {
        self.engine.is_interrupted.store(true, Relaxed);
        let mut writer = self.engine.writer_even_if_interrupted()?;
        writer.seal_log()?;
        writer.remove_unlisted()
    }

    /// Finishes due merges, makes all commits durable, and reports any error of that.
    ///
    /// Dropping the index instead also syncs, but waits only for the flush or merge under way, and
    /// cannot report errors.
    pub fn close(mut self) -> Result<()> {
        if self.engine.any_writer().is_none() {
            return Ok(());
        }
        self.background = None;
        self.finish_merges()?;
        self.engine.writer()?.seal_log()
    }

    /// [Interrupts](Self::interrupt) the handle and deletes the index's files. Its folder stays,
    /// with any other files in it.
    pub fn destroy(&self) -> Result<()> {
        self.interrupt()?;
        let mut writer = self.engine.writer_even_if_interrupted()?;
        // With an empty manifest first, a crash on the way leaves an index that opens.
        writer.freeze_log()?;
        writer.commit(Vec::new(), true)?;
        writer.remove_unlisted()?;
        files::remove_all(&self.engine.store.folder)?;
        writer.retire();
        Ok(())
    }

    /// What this handle has written since it was opened.
    pub fn write_totals(&self) -> WriteCounts {
        self.engine
            .any_writer()
            .map(|writer| writer.written)
            .unwrap_or_default()
    }
}

impl Drop for Index {
    fn drop(&mut self) {
        self.background = None;
        if let Ok(mut writer) = self.engine.writer() {
            // `close` is there for callers who want to know.
            let _ = writer.seal_log();
        }
    }
}
