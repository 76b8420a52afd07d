//! Changes that are committed together.

use std::collections::HashSet;
use std::fmt;
use std::io::{ErrorKind, Read};

use bytes::Bytes;

use super::pending::Pending;
use super::pipeline::{Job, Pipeline};
use super::{CommitReport, Phase, Progress};
use crate::index::Index;
use crate::index::engine::Engine;
use crate::index::log::Operation;
use crate::{Error, Result};

const READ_BYTES: usize = 32 << 10;

/// Additions, replacements and removals that take effect together, in their order, at
/// [`Batch::commit`]. Dropping the batch undoes them.
///
/// A batch that fits the fresh tier is kept in memory and committed as one record of the log. A
/// larger one is written to new segments as it comes, so it can be of any size.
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
    engine: &'a Engine,
    /// The changes so far, or `None` once they have gone to the pipeline and to `removals`.
    pending: Option<Pending>,
    pipeline: Pipeline<'a>,
    /// The names whose last change is a removal.
    removals: HashSet<Bytes>,
    /// The start of the current document, while the changes are pending.
    text: Vec<u8>,
    report: CommitReport,
    failure: Option<String>,
}

impl<'a> Batch<'a> {
    pub(super) fn new(engine: &'a Engine, may_use_log: bool) -> Result<Self> {
        engine.begin_write()?;
        Ok(Self {
            engine,
            pending: may_use_log.then(Pending::default),
            pipeline: Pipeline::new(engine, Job::Batch),
            removals: HashSet::new(),
            text: Vec::new(),
            report: CommitReport::default(),
            failure: None,
        })
    }

    /// Calls `report` often as the batch goes on, from any of its threads.
    pub fn on_progress(mut self, report: impl Fn(Progress) + Send + Sync + 'a) -> Self {
        self.pipeline.progress = Some(Box::new(report));
        self
    }

    /// Adds a document, in place of any of the same name.
    pub fn add(&mut self, name: impl AsRef<[u8]>, text: impl AsRef<[u8]>) -> Result<()> {
        let (name, text) = (name.as_ref(), text.as_ref());
        check_length(name, text.len() as u64)?;
        self.step(name, |batch| {
            batch.extend(name, text, 0)?;
            batch.end_document(name, text.len() as u64)
        })
    }

    /// Adds a document whose text is whatever `text` yields.
    pub fn add_reader(&mut self, name: impl AsRef<[u8]>, mut text: impl Read) -> Result<()> {
        let name = name.as_ref();
        self.step(name, |batch| match batch.copy_text(name, &mut text) {
            Ok(len) => batch.end_document(name, len),
            Err(error @ Error::Input { .. }) => batch.abandon_document().and(Err(error)),
            Err(error) => Err(error),
        })
    }

    /// Removes the document of this name, if there is one.
    pub fn remove(&mut self, name: impl AsRef<[u8]>) -> Result<()> {
        let name = name.as_ref();
        self.step(name, |batch| {
            batch.spill_unless_room(Operation::weight_without_text(name))?;
            match &mut batch.pending {
                Some(pending) => pending.push(name, None),
                None => drop(batch.removals.insert(Bytes::copy_from_slice(name))),
            }
            Ok(())
        })
    }

    /// Makes all the changes at once. Queries see them as soon as this returns, and they are then
    /// durable, unless [`Options::durable`](crate::Options::durable) is off.
    ///
    /// On an error the documents stay as they were. Only if later writes then fail with
    /// [`Error::NeedsReopen`] may the commit turn up, whole, when the index is opened again.
    pub fn commit(mut self) -> Result<CommitReport> {
        self.check_usable()?;
        let displaced = match self.pending.take() {
            Some(pending) => {
                let operations = pending.into_operations(&mut self.report);
                self.engine.commit_to_log(operations)?
            }
            None => self
                .engine
                .commit_segments(self.pipeline.finish()?, &self.removals)?,
        };
        self.report.replaced += displaced.replaced;
        self.report.removed += displaced.removed;
        Ok(self.report)
    }

    fn check_usable(&self) -> Result<()> {
        self.failure.as_ref().map_or(Ok(()), |cause| {
            let cause = format!("the batch cannot go on after its earlier failure: {cause}");
            Err(Error::InvalidArgument(cause))
        })
    }

    /// Makes one change, and remembers a failure that leaves the batch unusable.
    fn step(&mut self, name: &[u8], change: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        self.check_usable()?;
        if name.len() > Index::MAX_NAME_BYTES {
            let (len, limit) = (name.len(), Index::MAX_NAME_BYTES);
            let cause = format!("the name has {len} bytes, and the limit is {limit}");
            return Err(Error::input(&[&name[..40], b"..."].concat(), cause));
        }
        change(self).inspect_err(|error| {
            if !matches!(error, Error::Input { .. }) {
                self.failure = Some(error.to_string());
            }
        })
    }

    fn copy_text(&mut self, name: &[u8], text: &mut dyn Read) -> Result<u64> {
        let (mut buffer, mut len) = ([0; READ_BYTES], 0);
        loop {
            let read = match text.read(&mut buffer) {
                Ok(read) => read,
                Err(error) if error.kind() == ErrorKind::Interrupted => continue,
                Err(error) => return Err(Error::unreadable(name, &error)),
            };
            check_length(name, len + read as u64)?;
            self.extend(name, &buffer[..read], len)?;
            if read == 0 {
                return Ok(len);
            }
            len += read as u64;
        }
    }

    /// Appends to the current document, which has `len` bytes so far.
    fn extend(&mut self, name: &[u8], bytes: &[u8], len: u64) -> Result<()> {
        let len = len + bytes.len() as u64;
        self.spill_unless_room(Operation::weight_without_text(name) + len)?;
        match self.pending {
            Some(_) => self.text.extend_from_slice(bytes),
            None => self.pipeline.extend(bytes)?,
        }
        if let Some(listener) = &self.pipeline.progress {
            listener(Progress {
                phase: Phase::Reading,
                done: self.report.text_bytes + len,
                total: None,
            });
        }
        Ok(())
    }

    fn end_document(&mut self, name: &[u8], len: u64) -> Result<()> {
        match &mut self.pending {
            Some(pending) => pending.push(name, Some(std::mem::take(&mut self.text))),
            None => self.pipeline.end_document(name)?,
        }
        self.removals.remove(name);
        self.report.documents += 1;
        self.report.text_bytes += len;
        Ok(())
    }

    fn abandon_document(&mut self) -> Result<()> {
        self.text.clear();
        match self.pending {
            Some(_) => Ok(()),
            None => self.pipeline.abandon_document(),
        }
    }

    /// Moves everything to the pipeline, unless the fresh tier has room for `weight` more.
    fn spill_unless_room(&mut self, weight: u64) -> Result<()> {
        let limit = self.engine.store.settings.fresh_bytes;
        let Some(pending) = self
            .pending
            .take_if(|pending| pending.weight() + weight > limit)
        else {
            return Ok(());
        };
        for Operation { name, text, .. } in pending.into_operations(&mut self.report) {
            if let Some(text) = text {
                self.pipeline.extend(&text)?;
                self.pipeline.end_document(&name)?;
            } else {
                self.removals.insert(name);
            }
        }
        match std::mem::take(&mut self.text) {
            text if text.is_empty() => Ok(()),
            text => self.pipeline.extend(&text),
        }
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

impl fmt::Debug for Batch<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut batch = formatter.debug_struct("Batch");
        batch.field("report", &self.report).finish_non_exhaustive()
    }
}
