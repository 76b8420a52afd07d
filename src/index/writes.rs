//! The methods of [`Index`] that write.

use std::path::Path;
use std::sync::Arc;

use super::Index;
use crate::write::{Batch, CommitReport, Engine, EngineRef, MOST_SCANNED_PAGES, WriteCounts};
use crate::{AsSymbols, Error, Filter, Progress, Result};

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
    pub fn add(&self, name: impl AsRef<[u8]>, text: impl AsSymbols) -> Result<CommitReport> {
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

    /// Removes the documents that `filter` keeps, as one [commit](Batch::commit). A filter that says nothing
    /// is an error.
    pub fn remove_where(&self, filter: &Filter) -> Result<CommitReport> {
        if filter.keeps_all() {
            return Err(Error::invalid(
                "the filter has no condition, and would remove every document",
            ));
        }
        let mut batch = self.batch()?;
        let chosen = self.snapshot().filter(filter)?.value;
        for live in &chosen.state.segments {
            batch.remove_stored(live, &live.all_live())?;
        }
        for document in chosen.state.fresh.documents() {
            batch.remove(document.label.name)?;
        }
        batch.commit()
    }

    /// Starts changes that are to be committed together.
    pub fn batch(&self) -> Result<Batch<'_>> {
        Batch::new(self.engine()?.into())
    }

    /// As [`Self::batch`], for a batch that keeps the index open, so that it can be stored or sent to
    /// another thread.
    ///
    /// ```
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # let folder = tempfile::tempdir()?;
    /// let index = std::sync::Arc::new(sufdex::Index::create(folder.path())?);
    /// let mut batch = index.owned_batch()?.bulk()?;
    /// let loading = std::thread::spawn(move || {
    ///     batch.add("a", "banana")?;
    ///     batch.commit()
    /// });
    /// loading.join().expect("it does not panic")?;
    /// assert_eq!((index.count("ana")?.value, index.info().segments), (2, 1));
    /// # Ok(())
    /// # }
    /// ```
    pub fn owned_batch(self: &Arc<Self>) -> Result<Batch<'static>> {
        Batch::new(EngineRef::Owned(
            Arc::clone(self.shared_engine()?),
            Arc::clone(self) as _,
        ))
    }

    /// As [`Self::batch`], but the documents go straight to new segments, however few they are.
    pub fn bulk_batch(&self) -> Result<Batch<'_>> {
        self.batch()?.bulk()
    }

    /// Adds documents, given as names and texts, straight to new segments and as one
    /// [commit](Batch::commit). A document replaces any earlier one of the same name.
    pub fn bulk_load<N: AsRef<[u8]>, T: AsSymbols>(
        &self,
        documents: impl IntoIterator<Item = (N, T)>,
    ) -> Result<CommitReport> {
        self.try_bulk_load(documents.into_iter().map(Ok::<_, Error>))
    }

    /// As [`Self::bulk_load`], for documents whose source can fail.
    ///
    /// # Errors
    ///
    /// The first error of `documents` ends the load, and nothing is committed. It comes back as the
    /// [source](std::error::Error::source) of an [`Error::Input`].
    ///
    /// ```
    /// # use std::error::Error;
    /// # fn main() -> Result<(), Box<dyn Error>> {
    /// # let folder = tempfile::tempdir()?;
    /// # let index = sufdex::Index::create(folder.path())?;
    /// let files = ["Cargo.toml", "missing"].map(|path| std::fs::read(path).map(|it| (path, it)));
    /// let error = index.try_bulk_load(files).unwrap_err();
    /// assert!(error.source().is_some_and(|source| source.is::<std::io::Error>()));
    /// assert_eq!(index.info().documents, 0);
    /// # Ok(())
    /// # }
    /// ```
    pub fn try_bulk_load<N: AsRef<[u8]>, T: AsSymbols, E>(
        &self,
        documents: impl IntoIterator<Item = Result<(N, T), E>>,
    ) -> Result<CommitReport>
    where
        E: Into<Box<dyn std::error::Error + Send + Sync>>,
    {
        let mut batch = self.bulk_batch()?;
        for (document, number) in documents.into_iter().zip(1_u64..) {
            let place = || format!("document {number} of the load");
            let (name, text) = document.map_err(|it| Error::unreadable(place().as_bytes(), it))?;
            batch.add(name, text)?;
        }
        batch.commit()
    }

    /// Takes in the documents of the indexes at `others`, in their order and as one
    /// [commit](Batch::commit). See [`Batch::attach`].
    ///
    /// ```
    /// # use sufdex::Index;
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # let folder = tempfile::tempdir()?;
    /// # let (whole, shard) = (folder.path().join("whole"), folder.path().join("shard"));
    /// Index::create(&shard)?.bulk_load([("a", "banana")])?;
    ///
    /// let index = Index::create(whole)?;
    /// index.attach([&shard])?;
    /// std::fs::remove_dir_all(shard)?;
    /// assert_eq!(index.count("ana")?.value, 2);
    /// # Ok(())
    /// # }
    /// ```
    pub fn attach<P: AsRef<Path>>(
        &self,
        others: impl IntoIterator<Item = P>,
    ) -> Result<CommitReport> {
        let mut batch = self.bulk_batch()?;
        for other in others {
            batch.attach(other)?;
        }
        batch.commit()
    }

    /// Makes all commits so far durable. Needed only with
    /// [`Options::durable`](crate::Options::durable) off.
    ///
    /// For the command line's `sync`, see `input::Mirror`.
    pub fn sync(&self) -> Result<()> {
        self.begin_write()?.writer()?.sync_log()
    }

    /// Writes the fresh tier to a segment now, and deletes the log.
    pub fn flush(&self) -> Result<()> {
        self.begin_write()?.flush_all()
    }

    /// Returns once no flush or merge is due, doing whatever the background threads have not begun.
    /// It also indexes the text of removed documents, so that counts need not scan that.
    pub fn finish_merges(&self) -> Result<()> {
        self.finish_merges_with_progress(|_| ())
    }

    /// As [`Self::finish_merges`], calling `report` often as its merges go on, from any thread.
    /// That must not write to the index.
    pub fn finish_merges_with_progress(&self, report: impl Fn(Progress) + Sync) -> Result<()> {
        let engine = self.begin_write()?;
        engine.flush_older_than(self.store.options.flush_age)?;
        while engine.merge_once(&report)? {}
        while engine.index_removed_once(MOST_SCANNED_PAGES, &report)? {}
        engine.store_settings()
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
        self.begin_write()?.compact(&report)
    }

    /// What this handle has written since it was opened.
    pub fn write_totals(&self) -> WriteCounts {
        (self.engine.as_ref()).map_or_else(WriteCounts::default, |it| it.any_writer().written)
    }

    fn begin_write(&self) -> Result<&Engine> {
        let engine = self.engine()?;
        engine.begin_write().map(|()| engine)
    }
}
