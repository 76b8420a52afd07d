//! Writing a segment for a host.

use std::fmt;
use std::sync::Arc;

use super::source::{Source, Written};
use crate::fields::Fields;
use crate::label::{Label, MAX_METADATA_BYTES};
use crate::pager::PageWriter;
use crate::segment::{self, MAX_DOCUMENTS};
use crate::store::Store;
use crate::{Error, Result, cancel, threads};

/// Gathers the documents of a new segment, within its host's memory budget.
pub struct SegmentWriter {
    store: Arc<Store>,
    /// It is gone after a failed write, which may have left half a document.
    writer: Option<segment::SegmentWriter>,
}

impl SegmentWriter {
    pub(super) fn new(store: &Arc<Store>) -> Result<Self> {
        let pages = PageWriter::new(store.workspace.file()?, store.settings.page_size);
        let writer = segment::SegmentWriter::new(pages, store.settings.style, &store.workspace);
        Ok(Self {
            store: Arc::clone(store),
            writer: Some(writer),
        })
    }

    /// Adds a document, and returns its number. Its metadata is not searched, and may have 16 MiB.
    pub fn add(&mut self, text: impl AsRef<[u8]>, metadata: impl AsRef<[u8]>) -> Result<u32> {
        let label = Label {
            metadata: metadata.as_ref(),
            ..Label::default()
        };
        if label.metadata.len() > MAX_METADATA_BYTES {
            let (most, len) = (MAX_METADATA_BYTES >> 20, label.metadata.len());
            return Err(Error::invalid(format!(
                "metadata may have {most} MiB, not {len} bytes"
            )));
        }
        let writer = self.writer.as_mut().ok_or_else(has_failed)?;
        if writer.documents() == MAX_DOCUMENTS {
            return Err(Error::invalid(format!(
                "a segment may have {MAX_DOCUMENTS} documents"
            )));
        }
        let added = writer
            .extend(text.as_ref())
            .and_then(|()| writer.end_document(&label, &mut Fields::default()));
        added.inspect_err(|_| self.writer = None)
    }

    /// Builds the index, on threads that end before it returns. The segment's bytes are in a temporary
    /// file, for the host to copy. It needs at least one document.
    pub fn finish(self) -> Result<impl Source + 'static> {
        let writer = self.writer.ok_or_else(has_failed)?;
        if writer.documents() == 0 {
            return Err(Error::invalid("a segment needs a document"));
        }
        let finish = || writer.finish(&|_, _| cancel::check());
        let (_, file) = threads::on_new_pool(self.store.threads(threads::cores()), false, finish)??;
        Ok(Written(file))
    }
}

fn has_failed() -> Error {
    Error::invalid("the segment cannot go on, since a write to it has failed")
}

impl fmt::Debug for SegmentWriter {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("SegmentWriter")
            .finish_non_exhaustive()
    }
}
