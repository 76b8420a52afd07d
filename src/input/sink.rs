//! Where documents go, a piece at a time, and the count of what was odd about them.

use std::cell::Cell;
use std::path::Path;
use std::rc::Rc;

use super::InputReport;
use super::utf8::Utf8Check;
use crate::Index;
use crate::starts::Starts;
use crate::storage::Workspace;
use crate::store::Store;
use crate::tree::notation;
use crate::{Error, Result};

/// What takes the documents.
pub trait Target {
    /// Appends to the current document.
    fn append(&mut self, bytes: &[u8]) -> Result<()>;

    fn end_document(&mut self, name: &[u8]) -> Result<()>;

    fn abandon_document(&mut self) -> Result<()>;

    /// Hears how many bytes of the files have been read.
    fn report(&mut self, _done: u64, _total: Option<u64>) -> Result<()> {
        Ok(())
    }
}

/// What a load needs to know of where its documents go.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub workspace: &'a Workspace,
    /// This folder is left out.
    pub index_path: &'a Path,
    pub wants_trees: bool,
}

impl<'a> Setting<'a> {
    pub fn of(store: &'a Store) -> Self {
        Self {
            workspace: &store.workspace,
            index_path: store.path(),
            wants_trees: store.starts() == Starts::Nodes,
        }
    }
}

pub struct Sink<'a> {
    setting: Setting<'a>,
    target: &'a mut dyn Target,
    on_skip: Option<&'a mut dyn FnMut(&Error)>,
    pub report: InputReport,
    /// The bytes that have been read from files, and their size if they all have one.
    pub bytes_read: Rc<Cell<u64>>,
    total_bytes: Option<u64>,
    bytes_reported: u64,
    len: u64,
    utf8: Utf8Check,
}

impl<'a> Sink<'a> {
    pub fn new(
        setting: Setting<'a>,
        target: &'a mut dyn Target,
        on_skip: Option<&'a mut dyn FnMut(&Error)>,
    ) -> Self {
        Self {
            setting,
            target,
            on_skip,
            report: InputReport::default(),
            bytes_read: Rc::default(),
            total_bytes: Some(0),
            bytes_reported: 0,
            len: 0,
            utf8: Utf8Check::default(),
        }
    }

    pub fn wants_trees(&self) -> bool {
        self.setting.wants_trees
    }

    pub fn index_path(&self) -> &'a Path {
        self.setting.index_path
    }

    pub fn workspace(&self) -> &'a Workspace {
        self.setting.workspace
    }

    /// Adds a file's size, if it has one, to what is to be read.
    pub fn expect_bytes(&mut self, bytes: Option<u64>) {
        let both = self.total_bytes.zip(bytes);
        self.total_bytes = both.map(|(total, more)| total.saturating_add(more));
    }

    /// Appends to the current document.
    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.utf8.feed(bytes);
        self.append_unchecked(bytes)
    }

    /// As [`Self::append`], for the notation of a tree, whose marks are not text.
    pub fn append_notation(&mut self, bytes: &[u8]) -> Result<()> {
        let labels = bytes.split(|&byte| notation::opens(byte) || byte == notation::CLOSE);
        labels.for_each(|label| self.utf8.feed(label));
        self.append_unchecked(bytes)
    }

    fn append_unchecked(&mut self, bytes: &[u8]) -> Result<()> {
        self.len += bytes.len() as u64;
        if self.len > Index::MAX_DOCUMENT_BYTES {
            return crate::write::check_length(b"", self.len);
        }
        self.target.append(bytes)?;
        self.report_progress()
    }

    pub fn end_document(&mut self, name: &[u8]) -> Result<()> {
        self.target.end_document(name)?;
        self.len = 0;
        self.report.not_utf8 += u64::from(!std::mem::take(&mut self.utf8).is_valid());

        self.report_progress()
    }

    fn report_progress(&mut self) -> Result<()> {
        let done = self.bytes_read.get();
        if std::mem::replace(&mut self.bytes_reported, done) == done {
            return Ok(());
        }
        // A file may have grown since it was listed.
        let total = self.total_bytes.map(|total| total.max(done));
        self.target.report(done, total)
    }

    /// Drops the current document over bad input, and returns that error unless it is to be
    /// skipped.
    pub fn refuse(&mut self, error: Error) -> Result<()> {
        (self.len, self.utf8) = Default::default();
        self.target.abandon_document()?;
        let Some(on_skip) = &mut self.on_skip else {
            return Err(error);
        };
        on_skip(&error);
        self.report.bad += 1;
        Ok(())
    }
}
