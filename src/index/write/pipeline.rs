//! Documents in, new segments out. Bulk loads, flushes and merges all go through here.

use super::{Phase, Progress};
use crate::index::engine::Engine;
use crate::index::settings::MAX_SEGMENT_BYTES;
use crate::index::{Index, Part, files};
use crate::pager::PageWriter;
use crate::segment::SegmentWriter;
use crate::{Result, sync};

// A document that starts just short of the limit of a segment's size must still fit.
const _: () = assert!(MAX_SEGMENT_BYTES + Index::MAX_DOCUMENT_BYTES < SegmentWriter::MAX_POSITIONS);

pub type ProgressListener<'a> = Box<dyn Fn(Progress) + Send + Sync + 'a>;

/// What the segments are for, which decides how much of the machine building them takes.
#[derive(Clone, Copy, PartialEq)]
pub enum Job {
    /// All cores.
    Batch,
    /// All cores, giving way to queries and commits.
    Compaction,
    /// A flush or a due merge: half the cores, giving way too.
    Upkeep,
}

struct OpenSegment {
    id: u64,
    writer: SegmentWriter,
    /// Documents whose source failed half-way.
    abandoned: Vec<u32>,
}

/// When dropped, it deletes its files that no commit has listed, and the files that they replaced.
/// So it must outlive that commit, and must not be dropped while the writer is locked.
pub struct Pipeline<'a> {
    engine: &'a Engine,
    job: Job,
    pub progress: Option<ProgressListener<'a>>,
    open: Option<OpenSegment>,
    finished: Vec<Part>,
    created: Vec<u64>,
    /// A batch that goes to the log has a pipeline too, and should not pay for its cleaning up.
    is_used: bool,
}

impl<'a> Pipeline<'a> {
    pub fn new(engine: &'a Engine, job: Job) -> Self {
        Self {
            engine,
            job,
            progress: None,
            open: None,
            finished: Vec::new(),
            created: Vec::new(),
            is_used: false,
        }
    }

    /// Appends bytes to the current document.
    pub fn extend(&mut self, bytes: &[u8]) -> Result<()> {
        self.open_segment()?.writer.extend(bytes)
    }

    pub fn end_document(&mut self, name: &[u8]) -> Result<()> {
        self.open_segment()?.writer.end_document(name)?;
        self.finish_segment_if_full()
    }

    /// Ends the current document as one that is removed from the start.
    pub fn abandon_document(&mut self) -> Result<()> {
        let open = self.open_segment()?;
        open.abandoned.push(open.writer.end_document(b"")?);
        self.finish_segment_if_full()
    }

    /// The new segments, durable but not yet in the index. Their documents are in the given order.
    pub fn finish(&mut self) -> Result<Vec<Part>> {
        self.is_used = true;
        self.finish_segment()?;
        Ok(std::mem::take(&mut self.finished))
    }

    fn open_segment(&mut self) -> Result<&mut OpenSegment> {
        Ok(match &mut self.open {
            Some(open) => open,
            none => {
                let (id, file) = self.engine.writer()?.create_segment()?;
                self.created.push(id);
                self.is_used = true;
                let pages = PageWriter::new(file, self.engine.store.settings.page_size);
                none.insert(OpenSegment {
                    id,
                    writer: SegmentWriter::new(pages.syncing_as_it_goes(self.job != Job::Batch)),
                    abandoned: Vec::new(),
                })
            }
        })
    }

    fn finish_segment_if_full(&mut self) -> Result<()> {
        match &self.open {
            Some(open) if open.writer.positions() >= self.engine.store.settings.segment_bytes => {
                self.finish_segment()
            }
            _ => Ok(()),
        }
    }

    fn finish_segment(&mut self) -> Result<()> {
        let Some(open) = self.open.take() else {
            return Ok(());
        };
        let report = |phase, done, total| {
            if let Some(listener) = &self.progress {
                listener(Progress { phase, done, total });
            }
        };
        report(Phase::Sorting, 0, None);
        let writing = |done, total| report(Phase::Writing, done, Some(total));
        let fingerprint = sync::on_new_pool(self.threads(), self.job != Job::Batch, || {
            open.writer.finish(&writing)
        })??;
        self.engine.writer()?.written.segment_pages += fingerprint.pages;

        let mut part = Part::new(
            open.id,
            self.engine.store.open_segment(open.id, fingerprint)?,
        );
        part.remove(&open.abandoned)?;
        self.finished.push(part);
        Ok(())
    }

    fn threads(&self) -> usize {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        match (self.engine.store.options.threads, self.job) {
            (0, Job::Batch | Job::Compaction) => cores(),
            (0, Job::Upkeep) => cores().div_ceil(2),
            (threads, _) => threads,
        }
    }
}

impl Drop for Pipeline<'_> {
    fn drop(&mut self) {
        if !self.is_used {
            return;
        }
        if let Some(mut writer) = self.engine.any_writer() {
            for &id in &self.created {
                writer.discard(files::segment_name(id));
            }
        }
        // What cannot be deleted now is tried again, at the latest by the next writer.
        let _ = self.engine.collect_garbage();
    }
}

/// Removes from `new` parts the documents at these places, in increasing order, of the sequence
/// that went into the pipeline.
pub fn remove_by_place(new: &mut [Part], places: impl IntoIterator<Item = u64>) -> Result<()> {
    let mut places = places.into_iter().peekable();
    let mut first = 0;
    for part in new {
        let end = first + u64::from(part.segment.documents().count());
        while let Some(place) = places.next_if(|&place| place < end) {
            part.remove(&[(place - first) as u32])?;
        }
        first = end;
    }
    Ok(())
}
