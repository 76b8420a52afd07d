//! Changes that are committed together.

use std::fmt;
use std::io::{ErrorKind, Read};

use bytes::Bytes;
use roaring::RoaringBitmap;

use super::CommitReport;
use super::engine::EngineRef;
use super::pending::Pending;
use super::pipeline::{Job, MAX_DOCUMENT_BYTES, Pipeline};
use super::removals::Removals;
use crate::label::{Label, MAX_METADATA_BYTES, MAX_NAME_BYTES};
use crate::pager::Context;
use crate::progress::{Phase, Progress};
use crate::store::LiveSegment;
use crate::store::log::Operation;
use crate::{AsSymbols, Error, Result, cancel};

const READ_BYTES: usize = 32 << 10;

/// So much of a document is held back, so that a short one that fails leaves no trace.
const HELD_BYTES: usize = 256 << 10;

/// Additions, replacements and removals that take effect together, in their order, at
/// [`Batch::commit`]. Dropping the batch undoes them.
///
/// A batch that fits the fresh tier is kept in memory and committed as one record of the log. A
/// larger one is written to new segments as it comes, so it can be of any size; only the names
/// that it removes stay in memory.
///
/// An error about one document ([`Error::Input`]) leaves that document out, and the batch can go
/// on. After any other error it can only be dropped.
///
/// ```
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let folder = tempfile::tempdir()?;
/// # let index = sufdex::Index::create(folder.path())?;
/// index.add("draft", "hello")?;
///
/// let mut batch = index.batch()?;
/// batch.remove("draft")?;
/// batch.add("final", "hello, world")?;
/// batch.add_reader("rule", std::io::Read::take(std::io::repeat(b'-'), 80))?;
/// assert_eq!(batch.commit()?.removed, 1);
/// assert_eq!(index.count("hello")?.value, 1);
/// # Ok(())
/// # }
/// ```
#[must_use = "nothing changes until `commit` is called"]
pub struct Batch<'a> {
    pub(crate) engine: EngineRef<'a>,
    /// The changes so far, or `None` once they have gone to the pipeline and to `removals`.
    pub(super) pending: Option<Pending>,
    pub(super) pipeline: Pipeline<'a>,
    pub(super) removals: Removals,
    /// What the manifest is to say of the index's inputs, if that changes.
    pub(super) inputs: Option<Bytes>,
    /// For each stream that the batch has loaded, the highest number that names one of its records.
    #[cfg(feature = "input")]
    pub(crate) last_numbers: std::collections::HashMap<Vec<u8>, u64>,
    /// The end of the current document, which is not yet in the pipeline.
    text: Vec<u8>,
    /// The length of the current document so far.
    len: u64,
    read_buffer: Vec<u8>,
    pub(super) report: CommitReport,
    pub(super) has_attached: bool,
    failure: Option<String>,
}

impl<'a> Batch<'a> {
    pub(crate) fn new(engine: EngineRef<'a>) -> Result<Self> {
        engine.begin_write()?;
        Ok(Self {
            pending: Some(Pending::default()),
            pipeline: Pipeline::new(engine.clone(), Job::Batch),
            engine,
            removals: Removals::default(),
            inputs: None,
            #[cfg(feature = "input")]
            last_numbers: Default::default(),
            text: Vec::new(),
            len: 0,
            read_buffer: Vec::new(),
            has_attached: false,
            report: CommitReport::default(),
            failure: None,
        })
    }

    /// Sends its documents straight to new segments, however few they are.
    pub fn bulk(mut self) -> Result<Self> {
        self.step(Self::spill)?;
        Ok(self)
    }

    /// Calls `report` often as the batch goes on, from any of its threads.
    pub fn on_progress(mut self, report: impl Fn(Progress) + Send + Sync + 'a) -> Self {
        self.pipeline.listener = Some(Box::new(report));
        self
    }

    /// Adds a document, in place of any of the same name.
    pub fn add(&mut self, name: impl AsRef<[u8]>, text: impl AsSymbols) -> Result<()> {
        self.add_with_metadata(name, text, [])
    }

    /// As [`Self::add`], and keeps `metadata` with the document. That is any bytes, up to
    /// [`Index::MAX_METADATA_BYTES`](crate::Index::MAX_METADATA_BYTES). It is not searched. If it
    /// is a JSON object, it has the document's values for the index's [fields](crate::Options::fields).
    ///
    /// ```
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # let folder = tempfile::tempdir()?;
    /// # let index = sufdex::Index::create(folder.path())?;
    /// let mut batch = index.batch()?;
    /// batch.add_with_metadata("a", "bonjour", r#"{"lang": "fr"}"#)?;
    /// batch.commit()?;
    /// let hit = index.locate("jour")?.next().expect("there is one")?;
    /// assert_eq!(hit.document.metadata()?.value, br#"{"lang": "fr"}"#);
    /// # Ok(())
    /// # }
    /// ```
    pub fn add_with_metadata(
        &mut self,
        name: impl AsRef<[u8]>,
        text: impl AsSymbols,
        metadata: impl AsRef<[u8]>,
    ) -> Result<()> {
        let name = name.as_ref();
        let text = self
            .engine
            .store
            .stored(text.as_symbols())
            .map_err(|error| match error {
                Error::InvalidArgument { cause, .. } => Error::input(name, cause),
                other => other,
            })?;
        check_length(name, text.len() as u64)?;
        let label = Label {
            metadata: metadata.as_ref(),
            ..Label::named(name)
        };
        self.add_labelled(&label, &mut &*text)
    }

    /// Adds a document whose text is whatever `text` yields.
    pub fn add_reader(&mut self, name: impl AsRef<[u8]>, mut text: impl Read) -> Result<()> {
        self.engine.store.require_text()?;
        self.add_labelled(&Label::named(name.as_ref()), &mut text)
    }

    fn add_labelled(&mut self, label: &Label<&[u8]>, text: &mut dyn Read) -> Result<()> {
        check_label(label)?;
        self.step(|batch| {
            batch.copy_text(label.name, text)?;
            batch.end_document(label)
        })
    }

    /// Removes the document of this name, if there is one.
    pub fn remove(&mut self, name: impl AsRef<[u8]>) -> Result<()> {
        let label = Label::named(Bytes::copy_from_slice(name.as_ref()));
        check_label(&label)?;
        self.step(|batch| {
            batch.spill_unless_room(Operation::weight_without_text(&label))?;
            match &mut batch.pending {
                Some(pending) => pending.push(label, None),
                None => drop(batch.removals.names.insert(label.name)),
            }
            Ok(())
        })
    }

    /// Removes any number of a segment's live documents. Nothing may have been added yet.
    pub(crate) fn remove_stored(&mut self, live: &LiveSegment, ids: &RoaringBitmap) -> Result<()> {
        let least_weight = Operation::weight_without_text(&Label::named(""));
        self.step(|batch| batch.spill_unless_room(ids.len() * least_weight))?;
        if self.pending.is_none() {
            self.removals.stored.push((live.clone(), ids.clone()));
            return Ok(());
        }
        let (documents, cx) = (live.segment.documents(), &mut Context::default());
        (ids.iter()).try_for_each(|id| self.remove(documents.name(id, cx)?))
    }

    /// For a caller that keeps the index in step with files. The commit then goes to a manifest, so that the
    /// documents and their inputs change together.
    #[cfg(feature = "input")]
    pub(crate) fn remember_inputs(&mut self, inputs: Bytes) -> Result<()> {
        self.inputs = Some(inputs);
        self.step(Self::spill)
    }

    /// Makes all the changes at once. Queries see them as soon as this returns, and they are then
    /// durable, unless [`Options::durable`](crate::Options::durable) is off.
    ///
    /// # Errors
    ///
    /// On any error but [`Error::InDoubt`], the documents stay as they were. Only if later writes
    /// fail with [`Error::NeedsReopen`], and the power fails before the index is next opened for
    /// writing, may the commit still turn up, whole.
    pub fn commit(mut self) -> Result<CommitReport> {
        self.check_usable()?;
        cancel::check()?;
        let displaced = match self.pending.take() {
            Some(pending) => {
                let operations = pending.into_operations(&mut self.report);
                self.engine
                    .commit_to_log(operations, &self.pipeline.fields)?
            }
            None => {
                let new = self.pipeline.finish()?;
                let (inputs, may_merge) = (self.inputs.take(), !self.has_attached);
                (self.engine).commit_segments(
                    new,
                    &self.removals,
                    &self.pipeline.fields,
                    inputs,
                    may_merge,
                )?
            }
        };
        self.report.replaced += displaced.replaced;
        self.report.removed += displaced.removed;
        Ok(self.report)
    }

    fn check_usable(&self) -> Result<()> {
        self.failure.as_ref().map_or(Ok(()), |cause| {
            let cause = format!("the batch cannot go on after its earlier failure: {cause}");
            Err(Error::invalid(cause))
        })
    }

    /// Makes one change. If that fails over a document, the document is left out. Any other failure
    /// leaves the batch unusable.
    pub(crate) fn step(&mut self, change: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        self.check_usable()?;
        let result = match change(self) {
            Err(error @ Error::Input { .. }) => self.abandon_document().and(Err(error)),
            result => result,
        };
        result.inspect_err(|error| {
            if !matches!(error, Error::Input { .. }) {
                self.failure = Some(error.to_string());
            }
        })
    }

    fn copy_text(&mut self, name: &[u8], text: &mut dyn Read) -> Result<()> {
        let mut buffer = std::mem::take(&mut self.read_buffer);
        buffer.resize(READ_BYTES, 0);
        loop {
            let read = match text.read(&mut buffer) {
                Ok(0) => break,
                Ok(read) => read,
                Err(error) if error.kind() == ErrorKind::Interrupted => continue,
                Err(error) => return Err(Error::unreadable(name, error)),
            };
            check_length(name, self.len + read as u64)?;
            self.append(&buffer[..read])?;
            self.report_reading(self.report.text_bytes + self.len, None)?;
        }
        self.read_buffer = buffer;
        Ok(())
    }

    pub(crate) fn report_reading(&self, done: u64, total: Option<u64>) -> Result<()> {
        self.pipeline.report(Phase::Reading, done, total)
    }

    /// Appends to the current document. Its length is for the caller to check.
    pub(crate) fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.len += bytes.len() as u64;
        self.spill_unless_room(self.len)?;
        self.text.extend_from_slice(bytes);
        if self.pending.is_none() && self.text.len() > HELD_BYTES {
            self.pipeline.extend(&self.text)?;
            self.text.clear();
        }
        Ok(())
    }

    pub(crate) fn end_document(&mut self, label: &Label<impl AsRef<[u8]> + Default>) -> Result<()> {
        check_label(label)?;
        self.pipeline.fields.check(label)?;
        self.spill_unless_room(Operation::weight_without_text(label) + self.len)?;
        if let Some(pending) = &mut self.pending {
            pending.push(label.to_shared(), Some(std::mem::take(&mut self.text)));
        } else {
            self.pipeline.extend(&self.text)?;
            self.text.clear();
            self.pipeline.end_document(label)?;
        }
        self.removals.names.remove(label.name.as_ref());
        self.report.documents += 1;
        self.report.text_bytes += std::mem::take(&mut self.len);
        Ok(())
    }

    pub(crate) fn abandon_document(&mut self) -> Result<()> {
        let is_in_pipeline = std::mem::take(&mut self.len) > self.text.len() as u64;
        self.text.clear();
        if is_in_pipeline {
            self.pipeline.abandon_document()?;
        }
        Ok(())
    }

    /// Spills, unless the fresh tier has room for `weight` more.
    pub(super) fn spill_unless_room(&mut self, weight: u64) -> Result<()> {
        let limit = self.engine.store.settings.fresh_bytes;
        match &self.pending {
            Some(pending) if pending.weight() + weight > limit => self.spill(),
            _ => Ok(()),
        }
    }

    /// Moves the pending changes to the pipeline, where all later ones go too.
    pub(super) fn spill(&mut self) -> Result<()> {
        let Some(pending) = self.pending.take() else {
            return Ok(());
        };
        for Operation { label, text, .. } in pending.into_operations(&mut self.report) {
            if let Some(text) = text {
                self.pipeline.extend(&text)?;
                self.pipeline.end_document(&label)?;
            } else {
                self.removals.names.insert(label.name);
            }
        }
        Ok(())
    }
}

fn check_label(label: &Label<impl AsRef<[u8]>>) -> Result<()> {
    let name = label.name.as_ref();
    if name.len() > MAX_NAME_BYTES {
        let cause = format!("the name is longer than the limit of {MAX_NAME_BYTES} bytes");
        return Err(Error::input(&[&name[..40], b"..."].concat(), cause));
    }
    if label.metadata.as_ref().len() > MAX_METADATA_BYTES {
        let cause = format!("the metadata is longer than the limit of {MAX_METADATA_BYTES} bytes");
        return Err(Error::input(name, cause));
    }
    Ok(())
}

/// Fails if a document of `len` bytes is too long.
pub fn check_length(name: &[u8], len: u64) -> Result<()> {
    let limit = MAX_DOCUMENT_BYTES;
    if len > limit {
        let cause = format!("the text is longer than the limit of {limit} bytes for one document");
        return Err(Error::input(name, cause));
    }
    Ok(())
}

impl fmt::Debug for Batch<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut batch = formatter.debug_struct("Batch");
        batch.field("report", &self.report).finish_non_exhaustive()
    }
}
