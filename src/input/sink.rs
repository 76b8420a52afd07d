//! Where documents go, a piece at a time, and the count of what was odd about them.

use std::cell::Cell;
use std::collections::HashMap;
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use super::current_file::CurrentFile;
use super::formats::NewLabel;
use super::history::History;
use super::seen::SeenNames;
use super::source::Downloads;
use super::utf8::Utf8Check;
use super::warning::Warnings;
use super::{InputReport, WarningKind};
use crate::Index;
use crate::label::{Origin, OriginKind};
use crate::starts::Starts;
use crate::storage::Workspace;
use crate::store::Store;
use crate::tree::notation;
use crate::{Error, Result, TokenWidth};

/// What takes the documents.
pub trait Target {
    /// Appends to the current document.
    fn append(&mut self, bytes: &[u8]) -> Result<()>;

    fn end_document(&mut self, label: &NewLabel) -> Result<()>;

    fn abandon_document(&mut self) -> Result<()>;

    /// Whether text stays as it is.
    fn keeps_text(&self) -> bool {
        true
    }

    /// For each stream, the highest number that names one of its records that are not committed yet.
    fn last_numbers(&mut self) -> Option<&mut HashMap<Vec<u8>, u64>> {
        None
    }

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
    /// The width of the ids that files are to have, in place of text.
    pub tokens: Option<TokenWidth>,
}

impl<'a> Setting<'a> {
    pub fn of(store: &'a Store) -> Self {
        Self {
            workspace: &store.workspace,
            index_path: store.path(),
            wants_trees: store.starts() == Starts::Nodes,
            tokens: store.starts().tokens(),
        }
    }
}

/// Says whether the document of this name, from this file, is to be added.
pub type Gate<'a> = &'a dyn Fn(&[u8], &CurrentFile, &mut Warnings) -> Result<bool>;

pub struct Sink<'a> {
    setting: Setting<'a>,
    pub target: &'a mut dyn Target,
    on_skip: Option<&'a mut dyn FnMut(&Error)>,
    /// Whether bad input goes to `on_skip`, if there is that.
    pub may_skip: bool,
    /// `None` unless documents are added to an index, beside others that may clash with them.
    pub history: Option<History>,
    pub gate: Option<Gate<'a>>,
    pub report: InputReport,
    pub warnings: Warnings,
    pub file: CurrentFile,
    pub downloads: Downloads,
    ids: Option<SeenNames<'a>>,
    /// The fields to keep that some record has had.
    pub kept_fields: Vec<String>,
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
            may_skip: true,
            history: None,
            gate: None,
            report: InputReport::default(),
            warnings: Warnings::default(),
            file: CurrentFile::default(),
            downloads: Downloads::default(),
            ids: None,
            kept_fields: Vec::new(),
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

    pub fn tokens(&self) -> Option<TokenWidth> {
        self.setting.tokens
    }

    pub fn index_path(&self) -> &'a Path {
        self.setting.index_path
    }

    pub fn workspace(&self) -> &'a Workspace {
        self.setting.workspace
    }

    /// Adds a file's size, if it has one, to what is to be read.
    pub fn add_to_total(&mut self, bytes: Option<u64>) {
        let both = self.total_bytes.zip(bytes);
        self.total_bytes = both.map(|(total, more)| total.saturating_add(more));
    }

    pub fn note_kept(&mut self, field: &str) {
        if !self.kept_fields.iter().any(|known| known == field) {
            self.kept_fields.push(field.to_owned());
        }
    }

    /// Makes `label` that of the file's next document, with the file's own name so far.
    pub fn start_document(&mut self, label: &mut NewLabel) {
        let file = &mut self.file;
        label.name.clone_from(&file.origin.name);
        label.metadata.clear();
        // A tree that a program gives by its name has no path, and so no origin.
        if label.origin.is_none() && !file.origin.path.is_empty() {
            label.origin = Some(Arc::clone(&file.origin));
        }
        (file.is_document_open, file.is_text_null) = (false, false);
    }

    /// Appends to the current document.
    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        if self.setting.tokens.is_none() {
            self.utf8.feed(bytes);
        }
        self.append_unchecked(bytes)
    }

    /// As [`Self::append`], for the notation of a tree, whose marks are not text.
    pub fn append_notation(&mut self, bytes: &[u8]) -> Result<()> {
        let labels = bytes.split(|&byte| notation::opens(byte) || byte == notation::CLOSE);
        labels.for_each(|label| self.utf8.feed(label));
        self.append_unchecked(bytes)
    }

    fn append_unchecked(&mut self, bytes: &[u8]) -> Result<()> {
        if self.file.left_to_pass_over() > 0 {
            return Ok(());
        }
        self.len += bytes.len() as u64;
        if self.len > Index::MAX_DOCUMENT_BYTES {
            return crate::write::check_length(b"", self.len);
        }
        self.target.append(bytes)?;
        self.report_progress()
    }

    pub fn end_document(&mut self, label: &NewLabel) -> Result<()> {
        let is_wanted = self.file.left_to_pass_over() == 0
            && self.gate.map_or(Ok(true), |gate| {
                gate(&label.name, &self.file, &mut self.warnings)
            })?;
        let file = &mut self.file;
        file.documents += 1;
        file.open_document = file.is_document_open.then(|| label.name.clone());
        if !is_wanted {
            self.abandon_document()?;
            return self.report_progress();
        } else if file.is_at_last_document {
            // Its commit may come before the loader hears that the file has ended.
            file.seal();
        }
        let ended = self.target.end_document(label);
        ended.inspect_err(|_| self.file.documents -= 1)?;
        self.check_name(&label.name)?;
        self.file.added += 1;
        self.len = 0;
        self.report.not_utf8 += u64::from(!std::mem::take(&mut self.utf8).is_valid());
        self.report.null_texts += u64::from(self.file.is_text_null);
        self.report_progress()
    }

    fn check_name(&mut self, name: &[u8]) -> Result<()> {
        let origin: &Origin = &self.file.origin;
        let shown = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        if self.file.has_ids {
            let ids = (self.ids).get_or_insert_with(|| SeenNames::new(self.setting.workspace));
            if !ids.insert(name)? {
                self.warnings.add_repeated_id(&origin.name, name);
            }
        } else if self.file.added == 0
            && origin.kind == OriginKind::File
            && let Some(history) = &self.history
            && let Some(other) = history.other_file(name, origin)?
        {
            (self.warnings).add(WarningKind::NameFromOtherFile, &origin.name, || {
                shown(&other)
            });
        }
        Ok(())
    }

    pub fn abandon_document(&mut self) -> Result<()> {
        (self.len, self.utf8) = Default::default();
        self.target.abandon_document()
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
        self.abandon_document()?;
        let Some(on_skip) = self.on_skip.as_mut().filter(|_| self.may_skip) else {
            return Err(error);
        };
        on_skip(&error);
        self.report.bad += 1;
        Ok(())
    }
}
