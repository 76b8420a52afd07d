//! The ways in which a handle stops writing.

use super::Index;
use crate::Result;
use crate::store::files;

impl Index {
    /// Stops all writing through this handle, from any thread: for Ctrl-C, or to shut down quickly.
    ///
    /// When this returns, all commits that were made are durable, no other will be made, and the
    /// files of unfinished batches and merges are deleted, so the process may end at once. Calls
    /// under way soon fail with [`Error::Interrupted`](crate::Error::Interrupted), and so do later
    /// writes, until the index is opened again. Queries go on.
    pub fn interrupt(&self) -> Result<()> {
        let engine = self.engine()?;
        engine.interrupt();
        let mut writer = engine.writer_even_if_interrupted()?;
        writer.seal_log()?;
        writer.remove_unlisted()
    }

    /// Finishes due merges, makes all commits durable, and reports any error of that.
    ///
    /// Dropping the index instead also syncs, but waits only for the flush or merge under way, and
    /// cannot report errors.
    pub fn close(mut self) -> Result<()> {
        if self.engine.is_none() {
            return Ok(());
        }
        self.background = None;
        self.finish_merges()?;
        self.engine()?.writer()?.seal_log()
    }

    /// [Interrupts](Self::interrupt) the handle and deletes the index's files. Its folder stays,
    /// with any other files in it.
    pub fn destroy(&self) -> Result<()> {
        self.interrupt()?;
        let mut writer = self.engine()?.writer_even_if_interrupted()?;
        // With an empty manifest first, a crash on the way leaves an index that opens.
        writer.freeze_log()?;
        writer.commit(Vec::new(), true)?;
        writer.remove_unlisted()?;
        files::remove_all(&self.store.folder)?;
        writer.retire();
        Ok(())
    }
}

impl Drop for Index {
    fn drop(&mut self) {
        self.background = None;
        let writer = self.engine.as_ref().and_then(|engine| engine.writer().ok());
        // `close` is there for callers who want the error.
        if let Some(Err(error)) = writer.map(|mut writer| writer.seal_log()) {
            log::warn!("the index was not closed cleanly: {error}");
        }
    }
}
