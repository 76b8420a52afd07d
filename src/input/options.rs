//! Which files become documents, and how.

use std::path::{Path, PathBuf};

use super::source;
use crate::named::named;

/// How a file becomes documents. For an index of [trees](crate::tree), a file of XML or a value of
/// JSON is one tree.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// A file that is named directly is judged by its extension, in any letter case and behind that
    /// of an archive: `.jsonl` and `.ndjson` are [`Self::JsonLines`], and `.fa`, `.fasta`, `.fq`,
    /// `.fastq` and the like are [`Self::Fasta`]. All other files are [`Self::Files`]. But if a
    /// text or id field is given and no input has the extension of JSON Lines, all are taken for
    /// that.
    #[default]
    Auto,
    /// The whole file is one document, named by its path as `grep -r` would print it.
    Files,
    /// Each line is a document, without its LF or CRLF. It is named `path:line`, from 1.
    Lines,
    /// Each line that is not blank is a JSON object, whose text field is one document. That is
    /// named `path:line`, or by the id field.
    JsonLines,
    /// Each FASTA or FASTQ sequence is a document, in upper case and without white space. It is
    /// named `path:ID`, or `path:ID:line` if the file has used that ID before.
    Fasta,
}

const EXTENSIONS: [(Format, &[&str]); 2] = [
    (Format::JsonLines, &["jsonl", "ndjson", "jsonlines"]),
    (
        Format::Fasta,
        &[
            "fa", "fasta", "fas", "fna", "faa", "ffn", "frn", "fq", "fastq",
        ],
    ),
];

named!(Format as "a format" {
    Auto = "auto",
    Files = "files",
    Lines = "lines",
    JsonLines = "jsonl",
    Fasta = "fasta",
});

impl Format {
    fn of_extension(path: &Path) -> Self {
        let unpacked = source::name_when_unpacked(path);
        let mut known = EXTENSIONS.iter();
        let found = known.find(|(_, extensions)| source::has_extension(unpacked, extensions));
        found.map_or(Self::Files, |&(format, _)| format)
    }
}

/// Which files become documents, and how.
///
/// By default, folders are walked as ripgrep walks them, without hidden files and those that
/// `.gitignore`, `.ignore` or `.rgignore` name. Files in gzip, zstd, xz or bzip2 are unpacked. A
/// file with a byte-order mark is stored as UTF-8 without the mark, and any other as it is.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
#[must_use]
pub struct InputOptions {
    pub(super) all: bool,
    pub(super) raw: bool,
    pub(super) dash_is_stdin: bool,
    format: Format,
    pub(super) encoding: Option<String>,
    pub(super) text_field: Option<String>,
    pub(super) id_field: Option<String>,
    /// The caller has named the one document that the input is to become.
    pub(super) is_one_document: bool,
}

impl InputOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes hidden and ignored files too.
    pub fn include_ignored(mut self, all: bool) -> Self {
        self.all = all;
        self
    }

    /// Takes the path `-` to mean standard input, as command lines do. Otherwise it is the file `./-`.
    pub fn dash_is_stdin(mut self, is_stdin: bool) -> Self {
        self.dash_is_stdin = is_stdin;
        self
    }

    /// Neither unpacks nor decodes, and takes [`Format::Auto`] to mean [`Format::Files`].
    pub fn raw(mut self, raw: bool) -> Self {
        self.raw = raw;
        self
    }

    /// How each file becomes documents.
    pub fn format(mut self, format: Format) -> Self {
        self.format = format;
        self
    }

    /// Converts files that have no byte-order mark from this encoding to UTF-8. The labels are
    /// those of the WHATWG Encoding Standard, such as `windows-1252` or `shift_jis`, and `utf-32le`
    /// and `utf-32be`. Bytes that the encoding does not have are an error, except in UTF-8.
    pub fn encoding(mut self, label: impl Into<String>) -> Self {
        self.encoding = Some(label.into());
        self
    }

    /// The field of a JSON record that holds its text, by default `text`.
    pub fn text_field(mut self, field: impl Into<String>) -> Self {
        self.text_field = Some(field.into());
        self
    }

    /// The field of a JSON record, a string or a number, that names its document.
    pub fn id_field(mut self, field: impl Into<String>) -> Self {
        self.id_field = Some(field.into());
        self
    }

    /// The options for these inputs. Fields that are named are never without effect.
    pub(super) fn settled_for(mut self, paths: &[PathBuf]) -> Self {
        let has_fields = self.text_field.is_some() || self.id_field.is_some();
        let is_json = |path: &PathBuf| self.format_of(path, true) == Format::JsonLines;
        if self.format == Format::Auto && has_fields && !paths.iter().any(is_json) {
            self.format = Format::JsonLines;
        }
        self
    }

    pub(super) fn suits_trees(&self) -> bool {
        self.text_field.is_none() && !matches!(self.format, Format::Lines | Format::Fasta)
    }

    /// Never [`Format::Auto`].
    pub(super) fn format_of(&self, path: &Path, is_named_directly: bool) -> Format {
        match self.format {
            Format::Auto if is_named_directly && !self.raw => Format::of_extension(path),
            Format::Auto => Format::Files,
            chosen => chosen,
        }
    }
}
