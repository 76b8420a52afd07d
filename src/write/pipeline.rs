//! Documents in, new segments out. Bulk loads, flushes and merges all go through here.

use std::sync::Arc;

use roaring::RoaringBitmap;

use super::engine::EngineRef;
use crate::cancel;
use crate::fields::Fields;
use crate::label::Label;
use crate::pager::PageWriter;
use crate::progress::{Phase, Progress};
use crate::segment::{self, SegmentWriter, Style};
use crate::storage::{Access, CurrentPhase};
use crate::store::settings::MAX_SEGMENT_BYTES;
use crate::store::{LiveSegment, files};
use crate::{Error, Result, threads};

pub const MAX_DOCUMENT_BYTES: u64 = 1 << 40;

// A document that starts just short of the limit of a segment's size must still fit.
const _: () = assert!(MAX_SEGMENT_BYTES + MAX_DOCUMENT_BYTES < segment::MAX_POSITIONS);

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
    abandoned: RoaringBitmap,
    /// It is finished only when another document starts. By then, the origin of its last one knows
    /// whether that ended its file.
    is_full: bool,
}

/// When dropped, it deletes its files that no commit has listed, and the files that they replaced.
/// So it must outlive that commit, and must not be dropped while the writer is locked.
pub struct Pipeline<'a> {
    engine: EngineRef<'a>,
    job: Job,
    pub style: Style,
    /// With the types that its documents have given them.
    pub fields: Fields,
    pub listener: Option<ProgressListener<'a>>,
    /// The phase of the work on the caller's thread.
    pub reading: CurrentPhase,
    open: Option<Box<OpenSegment>>,
    finished: Vec<LiveSegment>,
    created: Vec<u64>,
    /// A batch that goes to the log has a pipeline too, and should not pay for its cleaning up.
    is_used: bool,
}

impl<'a> Pipeline<'a> {
    pub fn new(engine: impl Into<EngineRef<'a>>, job: Job) -> Self {
        let engine = engine.into();
        Self {
            style: engine.store.settings.style,
            fields: engine.state().fields.clone(),
            engine,
            job,
            listener: None,
            reading: CurrentPhase::new(Phase::Reading),
            open: None,
            finished: Vec::new(),
            created: Vec::new(),
            is_used: false,
        }
    }

    /// Tells the listener. All long work calls this often, so it is also where that work stops.
    pub fn report(&self, phase: Phase, done: u64, total: Option<u64>) -> Result<()> {
        if let Some(listener) = &self.listener {
            listener(Progress { phase, done, total });
        }
        cancel::check()?;
        self.engine.check_not_interrupted()
    }

    /// Appends bytes to the current document.
    pub fn extend(&mut self, bytes: &[u8]) -> Result<()> {
        let _phase = self.reading.enter();
        self.open_segment()?.writer.extend(bytes)
    }

    pub fn end_document(&mut self, label: &Label<impl AsRef<[u8]>>) -> Result<()> {
        self.end(label).map(drop)
    }

    /// Ends the current document as one that is removed from the start.
    pub fn abandon_document(&mut self) -> Result<()> {
        let (open, id) = self.end(&Label::named(""))?;
        open.abandoned.insert(id);
        Ok(())
    }

    fn end(&mut self, label: &Label<impl AsRef<[u8]>>) -> Result<(&mut OpenSegment, u32)> {
        let _phase = self.reading.enter();
        let limit = self.engine.store.settings.segment_limit();
        self.open_segment()?;
        let open = self.open.as_mut().expect("it was just opened");
        let id = open.writer.end_document(label, &mut self.fields)?;
        open.is_full = open.writer.positions() >= limit || id + 1 == segment::MAX_DOCUMENTS;
        Ok((open, id))
    }

    /// Takes a segment of another index as it is: by a hard link if possible, or else as a copy.
    /// Every page is checked, unless it `is_trusted` and linked, and `checked` hears how many bytes
    /// that makes so far.
    pub fn adopt(
        &mut self,
        live: &LiveSegment,
        is_trusted: bool,
        checked: impl Fn(&Self, u64) -> Result<()>,
    ) -> Result<()> {
        self.finish_segment()?;
        let _phase = self.reading.enter();
        let source = &live.segment;
        let store = Arc::clone(&self.engine.store);
        let linked = self.engine.writer()?.link_segment(source.path());
        let (id, copy) = match linked {
            Ok(id) => (id, None),
            Err(_) => {
                (self.engine.writer()?.create_segment()).map(|(id, file)| (id, Some(file)))?
            }
        };
        self.own(id);
        let mut pages = 0;
        let mut count_page = || {
            pages += 1;
            checked(self, source.page_size().times(pages))
        };
        if let Some(file) = copy {
            source.copy_to(PageWriter::new(file, source.page_size()), count_page)?;
            self.engine.writer()?.written.segment_pages += source.fingerprint().pages;
        } else {
            if !is_trusted {
                source.check_pages(|_| count_page())?;
            }
            // Whatever brought the file to this machine may not have synced it.
            (store.folder.open(&files::segment_name(id), Access::Pread)?).sync()?;
        }
        self.finished.push(LiveSegment {
            removed: live.removed.clone(),
            ..LiveSegment::new(id, store.open_segment(id, source.fingerprint())?)
        });
        Ok(())
    }

    /// The new segments, durable but not yet in the index. Their documents are in the given order.
    pub fn finish(&mut self) -> Result<Vec<LiveSegment>> {
        self.is_used = true;
        self.finish_segment()?;
        Ok(std::mem::take(&mut self.finished))
    }

    fn own(&mut self, id: u64) {
        self.created.push(id);
        self.is_used = true;
    }

    fn open_segment(&mut self) -> Result<&mut OpenSegment> {
        if self.open.as_ref().is_some_and(|open| open.is_full) {
            self.finish_segment()?;
        }
        let open = match self.open.take() {
            Some(open) => open,
            None => {
                let (id, file) = self.engine.writer()?.create_segment()?;
                self.own(id);
                let store = &self.engine.store;
                let pages = PageWriter::new(file, store.settings.page_size);
                let pages = pages.syncing_as_it_goes(self.job != Job::Batch);
                Box::new(OpenSegment {
                    id,
                    writer: SegmentWriter::new(pages, self.style, &store.workspace),
                    abandoned: RoaringBitmap::new(),
                    is_full: false,
                })
            }
        };
        Ok(self.open.insert(open))
    }

    fn finish_segment(&mut self) -> Result<()> {
        let Some(open) = self.open.take() else {
            return Ok(());
        };
        let OpenSegment {
            id,
            writer,
            abandoned,
            ..
        } = *open;
        let text_bytes = writer.positions() - u64::from(writer.documents());

        let current = CurrentPhase::new(Phase::Reading);
        let watcher = |phase, done| {
            current.set(phase);
            self.report(phase, done, Some(text_bytes))
        };
        let gives_way = self.job != Job::Batch;
        let (fingerprint, _) = threads::on_new_pool(self.threads(), gives_way, || {
            current.enter_on_pool();
            writer.finish(&watcher)
        })??;
        self.engine.writer()?.written.segment_pages += fingerprint.pages;

        let store = &self.engine.store;
        let mut live = LiveSegment::new(id, store.open_segment(id, fingerprint)?);
        live.remove(abandoned, &mut store.scan_context())?;
        self.finished.push(live);
        Ok(())
    }

    fn threads(&self) -> usize {
        self.engine.store.threads(match self.job {
            Job::Batch | Job::Compaction => threads::cores(),
            Job::Upkeep => threads::cores().div_ceil(2),
        })
    }

    /// Removes from `new` segments the documents at these places, in increasing order, of the sequence
    /// that went into the pipeline.
    pub fn remove_by_place(
        &self,
        new: &mut [LiveSegment],
        places: impl Iterator<Item = u64>,
    ) -> Result<()> {
        let mut places = places.peekable();
        let mut first = 0;
        for live in new {
            let end = first + u64::from(live.segment.documents().count());
            let within = std::iter::from_fn(|| places.next_if(|&place| place < end));
            let documents = within.map(|place| (place - first) as u32);
            live.remove(documents, &mut self.engine.store.scan_context())?;
            first = end;
        }
        Ok(())
    }
}

impl Drop for Pipeline<'_> {
    fn drop(&mut self) {
        if !self.is_used {
            return;
        }
        for &id in &self.created {
            self.engine.any_writer().discard(files::segment_name(id));
        }
        // What cannot be deleted now is tried again, at the latest by the next writer.
        if let Err(error @ Error::Io { .. }) = self.engine.collect_garbage() {
            log::warn!("a file that is no longer needed stays for now: {error}");
        }
    }
}
