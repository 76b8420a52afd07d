//! Bulk loading: documents go straight into new segments, which join the index in one commit.

use std::fmt;
use std::io::{ErrorKind, Read};

use rayon::ThreadPoolBuilder;

use super::options::MAX_SEGMENT_BYTES;
use super::{Index, Part};
use crate::segment::SegmentWriter;
use crate::{Error, Result};

const READ_BYTES: usize = 128 << 10;

// A document that starts just short of the limit of a segment's size must still fit.
const _: () = assert!(MAX_SEGMENT_BYTES + Index::MAX_DOCUMENT_BYTES < SegmentWriter::MAX_POSITIONS);

/// What a bulk load is doing. A load of several segments goes through the phases for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Phase {
    /// Taking in documents. Counts the bytes of the whole load, and has no total.
    Reading,
    /// Sorting the suffixes of a segment. Reported once, with nothing to count.
    Sorting,
    /// Writing the tree of a segment. Counts that segment's bytes of text.
    Writing,
}

/// How far a bulk load has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The current phase.
    pub phase: Phase,
    /// The bytes of text that the phase has dealt with.
    pub done: u64,
    /// The bytes of text that it will have dealt with at its end, if that is known.
    pub total: Option<u64>,
}

/// What a bulk load did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct LoadReport {
    /// The documents that it was given.
    pub documents: u64,
    /// Their bytes of text.
    pub text_bytes: u64,
    /// The documents, of the index or of the load itself, that gave way to one of the same name.
    pub replaced: u64,
}

struct OpenSegment {
    id: u64,
    writer: SegmentWriter,
    /// Documents whose source failed half-way.
    abandoned: Vec<u32>,
}

/// A bulk load under way. Nothing changes until [`Loader::commit`]; dropping it undoes the load.
///
/// An error about one document ([`Error::Input`]) leaves that document out, and the load can go
/// on. After any other error it can only be dropped.
///
/// ```
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let folder = tempfile::tempdir()?;
/// # let index = sufdex::Index::create(folder.path())?;
/// let mut loader = index.loader()?;
/// loader.add("greeting", "hello")?;
/// loader.add_reader("dashes", std::io::Read::take(std::io::repeat(b'-'), 1000))?;
/// assert_eq!(loader.commit()?.text_bytes, 1005);
/// # Ok(())
/// # }
/// ```
#[must_use = "nothing is loaded until `commit` is called"]
pub struct Loader<'a> {
    index: &'a Index,
    progress: Box<dyn Fn(Progress) + Send + Sync + 'a>,
    open: Option<OpenSegment>,
    finished: Vec<Part>,
    /// Every segment file made, to delete those that do not end up in the manifest.
    created: Vec<u64>,
    report: LoadReport,
    failure: Option<String>,
    buffer: Vec<u8>,
}

impl Index {
    /// Adds documents, given as names and texts, in one commit. A document replaces any earlier
    /// one of the same name. On an error the index stays as it was.
    pub fn bulk_load<N: AsRef<[u8]>, T: AsRef<[u8]>>(
        &self,
        documents: impl IntoIterator<Item = (N, T)>,
    ) -> Result<LoadReport> {
        let mut loader = self.loader()?;
        for (name, text) in documents {
            loader.add(name, text)?;
        }
        loader.commit()
    }

    /// Starts a bulk load that takes documents one at a time.
    pub fn loader(&self) -> Result<Loader<'_>> {
        drop(self.writer()?);
        Ok(Loader {
            index: self,
            progress: Box::new(|_| ()),
            open: None,
            finished: Vec::new(),
            created: Vec::new(),
            report: LoadReport::default(),
            failure: None,
            buffer: vec![0; READ_BYTES],
        })
    }
}

impl<'a> Loader<'a> {
    /// Calls `report` often as the load goes on, from any of its threads.
    pub fn on_progress(mut self, report: impl Fn(Progress) + Send + Sync + 'a) -> Self {
        self.progress = Box::new(report);
        self
    }

    /// Adds a document.
    pub fn add(&mut self, name: impl AsRef<[u8]>, text: impl AsRef<[u8]>) -> Result<()> {
        let (name, text) = (name.as_ref(), text.as_ref());
        check_length(name, text.len() as u64)?;
        self.add_reader(name, text)
    }

    /// Adds a document whose text is whatever `text` yields.
    pub fn add_reader(&mut self, name: impl AsRef<[u8]>, mut text: impl Read) -> Result<()> {
        self.check_usable()?;
        let added = self.append(name.as_ref(), &mut text);
        match &added {
            Ok(()) | Err(Error::Input { .. }) => {}
            Err(error) => self.failure = Some(error.to_string()),
        }
        added
    }

    /// Indexes what was added and makes it part of the index, durably and all at once.
    pub fn commit(mut self) -> Result<LoadReport> {
        self.check_usable()?;
        self.finish_segment()?;

        let mut writer = self.index.writer()?;
        let mut parts = self.index.snapshot.load().parts.clone();
        for mut new in self.finished.drain(..) {
            let replaced = new.replaced_within()?;
            self.report.replaced += replaced.len() as u64;
            new.remove(&replaced)?;
            for old in &mut parts {
                let replaced = old.replaced_by(&new)?;
                self.report.replaced += replaced.len() as u64;
                old.remove(&replaced)?;
            }
            parts.push(new);
            parts.retain(|part| part.live_documents() > 0);
        }
        self.index.commit(&mut writer, parts)?;
        Ok(self.report)
    }

    fn check_usable(&self) -> Result<()> {
        self.failure.as_ref().map_or(Ok(()), |cause| {
            let cause = format!("the load cannot go on after its earlier failure: {cause}");
            Err(Error::InvalidArgument(cause))
        })
    }

    fn append(&mut self, name: &[u8], text: &mut dyn Read) -> Result<()> {
        if name.len() > Index::MAX_NAME_BYTES {
            let (len, limit) = (name.len(), Index::MAX_NAME_BYTES);
            let cause = format!("the name has {len} bytes, and the limit is {limit}");
            return Err(Error::input(&[&name[..40], b"..."].concat(), cause));
        }
        let limit = self.index.store.options.segment_bytes;
        if (self.open.as_ref()).is_some_and(|open| open.writer.positions() >= limit) {
            self.finish_segment()?;
        }
        let mut open = match self.open.take() {
            Some(open) => open,
            None => self.start_segment()?,
        };

        let copied = self.copy_text(name, text, &mut open.writer);
        if let Ok(_) | Err(Error::Input { .. }) = copied {
            let id = open.writer.end_document(name)?;
            open.abandoned.extend(copied.is_err().then_some(id));
            self.open = Some(open);
        }
        self.report.text_bytes += copied?;
        self.report.documents += 1;
        Ok(())
    }

    fn copy_text(
        &mut self,
        name: &[u8],
        text: &mut dyn Read,
        to: &mut SegmentWriter,
    ) -> Result<u64> {
        let mut len = 0;
        loop {
            let read = match text.read(&mut self.buffer) {
                Ok(0) => return Ok(len),
                Ok(read) => read,
                Err(error) if error.kind() == ErrorKind::Interrupted => continue,
                Err(error) => return Err(Error::input(name, format!("cannot read: {error}"))),
            };
            len += read as u64;
            check_length(name, len)?;
            to.extend(&self.buffer[..read])?;
            self.report_progress(Phase::Reading, self.report.text_bytes + len, None);
        }
    }

    fn start_segment(&mut self) -> Result<OpenSegment> {
        let (id, file) = self.index.writer()?.create_segment()?;
        self.created.push(id);
        Ok(OpenSegment {
            id,
            writer: SegmentWriter::new(file, self.index.store.page_size),
            abandoned: Vec::new(),
        })
    }

    fn finish_segment(&mut self) -> Result<()> {
        let Some(open) = self.open.take() else {
            return Ok(());
        };
        let store = &self.index.store;
        let threads = ThreadPoolBuilder::new().num_threads(store.options.threads);
        let threads = threads
            .build()
            .map_err(|error| Error::OutOfResources(format!("cannot start threads: {error}")))?;

        self.report_progress(Phase::Sorting, 0, None);
        let progress = |done, total| self.report_progress(Phase::Writing, done, Some(total));
        let fingerprint = threads.install(|| open.writer.finish(&progress))?;

        let mut part = Part::new(open.id, store.open_segment(open.id, fingerprint)?);
        part.remove(&open.abandoned)?;
        self.finished.push(part);
        Ok(())
    }

    fn report_progress(&self, phase: Phase, done: u64, total: Option<u64>) {
        (self.progress)(Progress { phase, done, total });
    }
}

/// Fails if a document of `len` bytes is too long.
pub(crate) fn check_length(name: &[u8], len: u64) -> Result<()> {
    let limit = Index::MAX_DOCUMENT_BYTES;
    if len > limit {
        let cause = format!("the text is longer than the limit of {limit} bytes for one document");
        return Err(Error::input(name, cause));
    }
    Ok(())
}

impl Drop for Loader<'_> {
    fn drop(&mut self) {
        // Whatever cannot be deleted now is cleared by the next writer.
        if let Ok(writer) = self.index.writer() {
            for &id in &self.created {
                let _ = writer.discard(id);
            }
        }
    }
}

impl fmt::Debug for Loader<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut loader = formatter.debug_struct("Loader");
        loader.field("report", &self.report).finish_non_exhaustive()
    }
}
