//! Which files become documents, and how.

use std::path::{Path, PathBuf};

use super::source;
use crate::encoding::{FieldReader, FieldWriter};
use crate::named::named;
use crate::storage::is_url;

/// How a file becomes documents. For an index of [trees](crate::tree), a file of XML or a value of
/// JSON is one tree.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// A file that is named directly is read as by [`Self::Records`], and one that is found in a
    /// folder as [`Self::Files`]. The exception: if a text, id or kept field is set and no input
    /// has the extension of JSON Lines or Parquet, every file is read as one of those two.
    #[default]
    Auto,
    /// The whole file is one document, named by its path as `grep -r` would print it.
    Files,
    /// Each line is a document, without its LF or CRLF. It is named `path:line`, from 1.
    Lines,
    /// JSON objects, each on a line, or pretty-printed one after another, or in one array. The text
    /// field of each is a document. That is named by the id field, or else `path:line`, or in an
    /// array `path:N`, from 1.
    JsonLines,
    /// Each FASTA or FASTQ sequence is a document, in upper case and without white space. It is
    /// named `path:ID`, or `path:ID:line` if the file has used that ID before.
    Fasta,
    /// Detects each file's format, also in folders. Extensions are matched in any letter case, and
    /// a compression suffix such as `.gz` is ignored.
    ///
    /// `.jsonl` and `.ndjson` are [`Self::JsonLines`], and so is `.json` if its first object has
    /// the text field. `.fa`, `.fasta`, `.fq` and the like are [`Self::Fasta`]. [`Self::Parquet`]
    /// is known by its first bytes. All other files are [`Self::Files`].
    Records,
    /// The text field of each row is a document. That is named by the id field, or else `path:N`,
    /// from 1. Needs the Cargo feature `parquet`.
    Parquet,
}

const EXTENSIONS: [(Format, &[&str]); 3] = [
    (Format::JsonLines, &["jsonl", "ndjson", "jsonlines"]),
    (
        Format::Fasta,
        &[
            "fa", "fasta", "fas", "fna", "faa", "ffn", "frn", "fq", "fastq", "mfa", "mpfa", "fsa",
            "fsa_nt", "fsa_aa", "afa", "fnq",
        ],
    ),
    (Format::Parquet, &["parquet"]),
];

named!(Format as "a format" {
    Auto = "auto",
    Files = "files",
    Lines = "lines",
    JsonLines = "jsonl",
    Fasta = "fasta",
    Records = "records",
    Parquet = "parquet",
});

impl Format {
    pub(super) fn of_extension(path: &Path) -> Self {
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
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
#[must_use]
pub struct InputOptions {
    pub(super) all: bool,
    pub(super) follows_links: bool,
    pub(super) raw: bool,
    pub(super) dash_is_stdin: bool,
    fetches_urls: bool,
    format: Format,
    pub(super) encoding: Option<String>,
    pub(super) text_field: Option<String>,
    pub(super) id_field: Option<String>,
    pub(super) kept_fields: Vec<String>,
    pub(super) separator: Option<u32>,
    /// Fields are named, and nothing else says which files have them.
    pub(super) has_only_records: bool,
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

    /// Follows symbolic links inside folders, except those that lead back to a folder that is being
    /// walked. Documents are named by the path through the link.
    pub fn follow_links(mut self, follow: bool) -> Self {
        self.follows_links = follow;
        self
    }

    /// Takes the path `-` to mean standard input, as command lines do. Otherwise it is the file `./-`.
    pub fn dash_is_stdin(mut self, is_stdin: bool) -> Self {
        self.dash_is_stdin = is_stdin;
        self
    }

    /// Downloads each input that starts with `s3://`, `gs://`, `az://`, `http://` or `https://`,
    /// using the credentials in the environment. Needs the Cargo feature `remote`.
    ///
    /// This is off by default, and every path is then a local one. Before you turn it on, check any
    /// path that comes from someone you do not trust.
    pub fn urls(mut self, fetch: bool) -> Self {
        self.fetches_urls = fetch;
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

    /// The field of a record that holds its text, by default `text`. A null there is an empty text.
    ///
    /// A field may be a path into nested objects, such as `meta.url`. If a record has a key that is
    /// literally `meta.url`, that is used instead.
    pub fn text_field(mut self, field: impl Into<String>) -> Self {
        self.text_field = Some(field.into());
        self
    }

    /// The field of a record, a string or a number, that names its document.
    pub fn id_field(mut self, field: impl Into<String>) -> Self {
        self.id_field = Some(field.into());
        self
    }

    /// Keeps these fields of each record as its document's [metadata](crate::Document::metadata),
    /// in one JSON object. `*` stands for all but the text.
    pub fn keep<S: Into<String>>(mut self, fields: impl IntoIterator<Item = S>) -> Self {
        self.kept_fields.clear();
        for field in fields.into_iter().map(Into::into) {
            if !self.kept_fields.contains(&field) {
                self.kept_fields.push(field);
            }
        }
        self
    }

    /// For an [index of tokens](crate::Options::tokens): splits each array of ids into documents at
    /// this id, such as a tokenizer's end-of-text id. The id itself is not stored. Documents are
    /// named `path:N`, from 1.
    ///
    /// In such an index, a file that would be [`Format::Files`] is an array: one that NumPy has saved,
    /// or else bare little-endian numbers. The text field of a record is a list of ids.
    pub fn separator(mut self, id: u32) -> Self {
        self.separator = Some(id);
        self
    }

    /// Whether the input at `path` is to be downloaded.
    pub(super) fn fetches(&self, path: &Path) -> bool {
        self.fetches_urls && is_url(path)
    }

    pub(super) fn text_field_name(&self) -> &str {
        self.text_field.as_deref().unwrap_or("text")
    }

    pub(super) fn keeps_all(&self) -> bool {
        self.kept_fields.iter().any(|field| field == "*")
    }

    /// A way of reading files that `earlier` asks for and this does not, as the command line names it.
    pub(super) fn left_out_of(&self, earlier: &Self) -> Option<&'static str> {
        let are_given = |it: &Self| {
            [
                ("--format", it.format != Format::Auto),
                ("--raw", it.raw),
                ("--encoding", it.encoding.is_some()),
                ("--text-field", it.text_field.is_some()),
                ("--id-field", it.id_field.is_some()),
                ("--keep", !it.kept_fields.is_empty()),
                ("--separator", it.separator.is_some()),
            ]
        };
        let mut pairs = are_given(earlier).into_iter().zip(are_given(self));
        pairs.find_map(|((name, was), (_, is))| (was && !is).then_some(name))
    }

    /// The options for these inputs. Fields that are named are never without effect.
    pub(super) fn settled_for(mut self, paths: &[PathBuf]) -> Self {
        let has_fields =
            self.text_field.is_some() || self.id_field.is_some() || !self.kept_fields.is_empty();
        let says_so = |path: &PathBuf| {
            !self.raw
                && matches!(
                    Format::of_extension(path),
                    Format::JsonLines | Format::Parquet
                )
        };
        self.has_only_records =
            self.format == Format::Auto && has_fields && !paths.iter().any(says_so);
        self
    }

    pub(super) fn suits_trees(&self) -> bool {
        self.text_field.is_none()
            && self.kept_fields.is_empty()
            && !matches!(self.format, Format::Lines | Format::Fasta | Format::Parquet)
    }

    /// Whether it was left to sufdex how a file is read.
    pub(super) fn leaves_format_open(&self) -> bool {
        matches!(self.format, Format::Auto | Format::Records) && !self.raw
    }

    /// Never [`Format::Auto`].
    pub(super) fn format_for(&self, is_named_directly: bool) -> Format {
        match self.format {
            Format::Auto if self.has_only_records || is_named_directly && !self.raw => {
                Format::Records
            }
            Format::Auto => Format::Files,
            chosen => chosen,
        }
    }

    /// Without those that only say which files are read.
    pub(super) fn of_one_file(&self, is_named_directly: bool) -> Self {
        Self {
            all: false,
            follows_links: false,
            dash_is_stdin: false,
            fetches_urls: false,
            format: self.format_for(is_named_directly),
            ..self.clone()
        }
    }

    pub(super) fn encode(&self) -> Vec<u8> {
        let flags = [
            self.all,
            self.follows_links,
            self.raw,
            self.has_only_records,
        ];
        let mut bytes = flags.map(u8::from).to_vec();
        bytes.put_blob(self.format.name().as_bytes());
        for text in [&self.encoding, &self.text_field, &self.id_field] {
            bytes.push(text.is_some().into());
            text.iter().for_each(|it| bytes.put_blob(it.as_bytes()));
        }
        bytes.put_u64(self.separator.map_or(u64::MAX, u64::from));
        (self.kept_fields.iter()).for_each(|it| bytes.put_blob(it.as_bytes()));
        bytes
    }

    pub(super) fn decode(bytes: &[u8]) -> Option<Self> {
        let fields = &mut FieldReader::new(bytes);
        let text = |fields: &mut FieldReader| Some(str::from_utf8(fields.blob()?).ok()?.to_owned());
        let optional = |fields: &mut FieldReader| match fields.array()? {
            [0] => Some(None),
            _ => text(fields).map(Some),
        };
        let [all, follows_links, raw, has_only_records] = fields.array()?.map(|flag| flag != 0);
        let mut options = Self {
            all,
            follows_links,
            raw,
            has_only_records,
            format: text(fields)?.parse().ok()?,
            encoding: optional(fields)?,
            text_field: optional(fields)?,
            id_field: optional(fields)?,
            separator: fields.u64()?.try_into().ok(),
            ..Self::default()
        };
        while !fields.is_empty() {
            options.kept_fields.push(text(fields)?);
        }
        Some(options)
    }
}
