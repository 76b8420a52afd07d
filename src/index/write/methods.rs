//! The methods of [`Index`] that write.

use super::{Batch, CommitReport, WriteCounts};
use crate::index::Index;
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
    /// That must not write to the index.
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
    /// That must not write to the index.
    pub fn compact_with_progress(&self, report: impl Fn(Progress) + Sync) -> Result<()> {
        self.engine.begin_write()?;
        self.engine.compact(&report)
    }

    /// What this handle has written since it was opened.
    pub fn write_totals(&self) -> WriteCounts {
        self.engine
            .any_writer()
            .map(|writer| writer.written)
            .unwrap_or_default()
    }
}
