//! Passing the documents of a load to their target, a piece at a time.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;

use super::clashes::Clashes;
use super::current_file::CurrentFile;
use super::formats::Splitting;
use super::kept_fields::KeptFields;
use super::load::Load;
use super::targets::{NewLabel, Target};
use super::utf8::Utf8Check;
use super::warning::Warnings;
use super::{InputOptions, data_set};
use crate::storage::Workspace;
use crate::tree::notation;
use crate::{Error, Index, Result, TokenWidth};

/// Says whether the document of this name, from this file, is to be added.
pub type Gate<'a> = &'a dyn Fn(&[u8], &CurrentFile, &mut Warnings) -> Result<bool>;

/// What a splitter says of a record that it has read.
#[derive(Default)]
pub struct Record {
    /// Whether more bytes in the file could lengthen it.
    pub is_open: bool,
    /// Whether it is known to be the file's last.
    pub ends_file: bool,
    pub is_text_null: bool,
    pub is_renamed: bool,
}

pub struct Sink<'a> {
    pub load: Load<'a>,
    pub target: &'a mut dyn Target,
    pub file: CurrentFile,
    pub gate: Option<Gate<'a>>,
    pub clashes: Clashes<'a>,
    pub progress: ReadProgress,
    pub kept: KeptFields,
    pub has_met_separator: bool,
    document: OpenDocument,
}

#[derive(Default)]
struct OpenDocument {
    len: u64,
    utf8: Utf8Check,
}

pub struct ReadProgress {
    /// The bytes that have been read from files, and their size if they all have one.
    pub done: Rc<Cell<u64>>,
    total: Option<u64>,
    reported: u64,
}

impl ReadProgress {
    /// Adds a file's size, if it has one, to what is to be read.
    pub fn add_to_total(&mut self, bytes: Option<u64>) {
        self.total = self
            .total
            .zip(bytes)
            .map(|(total, more)| total.saturating_add(more));
    }

    fn report_to(&mut self, target: &mut dyn Target) -> Result<()> {
        let done = self.done.get();
        if std::mem::replace(&mut self.reported, done) == done {
            return Ok(());
        }
        // A file may have grown since it was listed.
        target.report(done, self.total.map(|total| total.max(done)))
    }
}

impl<'a> Sink<'a> {
    pub fn new(load: Load<'a>, target: &'a mut dyn Target) -> Self {
        Self {
            clashes: Clashes::new(load.setting.workspace),
            kept: KeptFields::new(load.setting.fields),
            has_met_separator: false,
            load,
            target,
            file: CurrentFile::default(),
            gate: None,
            progress: ReadProgress {
                done: Rc::default(),
                total: Some(0),
                reported: 0,
            },
            document: OpenDocument::default(),
        }
    }

    pub fn tokens(&self) -> Option<TokenWidth> {
        self.load.setting.tokens
    }

    pub fn workspace(&self) -> &'a Workspace {
        self.load.setting.workspace
    }

    /// Starts on the documents of a file, or of a member of one.
    pub fn start_input(&mut self, name: &[u8], splitting: Splitting, options: &InputOptions) {
        let has_sequences = splitting == Splitting::Sequences && self.target.keeps_text();
        self.file.choose_origin(has_sequences);
        self.file.has_ids = splitting.has_fields() && options.id_field.is_some();
        let keeps_any = !options.kept_fields.is_empty();
        let partitions = keeps_any
            .then(|| data_set::partitions(name))
            .into_iter()
            .flatten();
        self.kept
            .take_from_path(partitions.filter(|it| options.keeps(&it.0)));
    }

    /// Makes `label` that of the next document of an input, with the input's own name so far.
    pub fn start_document(&self, input: &[u8], label: &mut NewLabel) {
        input.clone_into(&mut label.name);
        label.metadata.clear();
        // A tree that a program gives by its name has no path, and so no origin.
        if label.origin.is_none() && !self.file.origin.path.is_empty() {
            label.origin = Some(Arc::clone(&self.file.origin));
        }
    }

    /// Appends to the current document.
    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        if self.tokens().is_none() {
            self.document.utf8.feed(bytes);
        }
        self.append_unchecked(bytes)
    }

    /// As [`Self::append`], for the notation of a tree, whose marks are not text.
    pub fn append_notation(&mut self, bytes: &[u8]) -> Result<()> {
        let labels = bytes.split(|&byte| notation::opens(byte) || byte == notation::CLOSE);
        labels.for_each(|label| self.document.utf8.feed(label));
        self.append_unchecked(bytes)
    }

    fn append_unchecked(&mut self, bytes: &[u8]) -> Result<()> {
        if self.file.left_to_pass_over() > 0 {
            return Ok(());
        }
        self.document.len += bytes.len() as u64;
        if self.document.len > Index::MAX_DOCUMENT_BYTES {
            return crate::write::check_length(b"", self.document.len);
        }
        self.target.append(bytes)?;
        self.progress.report_to(self.target)
    }

    pub fn end_document(&mut self, label: &mut NewLabel, record: &Record) -> Result<()> {
        let file = &mut self.file;
        let warnings = &mut self.load.warnings;
        let is_wanted = file.left_to_pass_over() == 0
            && self
                .gate
                .map_or(Ok(true), |gate| gate(&label.name, file, warnings))?;
        file.documents += 1;
        let is_member = file.depth > 0;
        file.open_document = (record.is_open && !is_member).then(|| label.name.clone());
        self.load.report.renamed += u64::from(record.is_renamed);
        if !is_wanted {
            self.abandon_document()?;
            return self.progress.report_to(self.target);
        }
        self.kept.complete(&mut label.metadata);
        if record.ends_file && !is_member {
            // Its commit may come before the loader hears that the file has ended.
            file.seal();
        }
        self.target
            .end_document(label)
            .inspect_err(|_| file.documents -= 1)?;
        self.clashes.check_document(&label.name, file, warnings)?;
        file.added += 1;
        let document = std::mem::take(&mut self.document);
        self.load.report.not_utf8 += u64::from(!document.utf8.is_valid());
        self.load.report.null_texts += u64::from(record.is_text_null);
        self.progress.report_to(self.target)
    }

    pub fn abandon_document(&mut self) -> Result<()> {
        self.document = OpenDocument::default();
        self.target.abandon_document()
    }

    /// Drops the current document over bad input, and returns that error unless it is to be skipped.
    pub fn refuse(&mut self, error: Error) -> Result<()> {
        self.abandon_document()?;
        self.load.refuse(error)
    }
}
