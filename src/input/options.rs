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
    /// A file that is named directly is read as its extension says, and one that is found in a folder
    /// as [`Self::Files`]. CSV and Arrow are read as such only if a text, id or kept field is set. If
    /// one is, and no input has the extension of a format with fields, every file is read as records.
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
    /// the text field. `.fa`, `.fasta`, `.fq` and the like are [`Self::Fasta`]. `.csv` and `.tsv` are
    /// [`Self::Csv`] if they have the text field. Parquet, Arrow, JSON Lines and FASTA are also known
    /// by their content. All other files are [`Self::Files`].
    Records,
    /// The text field of each row is a document. That is named by the id field, or else `path:N`,
    /// from 1. Needs the Cargo feature `parquet`.
    Parquet,
    /// The text field of each row below the header is a document. That is named by the id field, or
    /// else `path:line`. Commas, semicolons, tabs or bars may separate the cells.
    Csv,
    /// As [`Self::Parquet`], for Arrow's files and streams, and so for Feather.
    Arrow,
}

const EXTENSIONS: [(Format, &[&str]); 5] = [
    (Format::JsonLines, &["jsonl", "ndjson", "jsonlines"]),
    (
        Format::Fasta,
        &[
            "fa", "fasta", "fas", "fna", "faa", "ffn", "frn", "fq", "fastq", "mfa", "mpfa", "fsa",
            "fsa_nt", "fsa_aa", "afa", "fnq",
        ],
    ),
    (Format::Parquet, &["parquet"]),
    (Format::Csv, &["csv", "tsv"]),
    (Format::Arrow, &["arrow", "arrows", "feather"]),
];

named!(Format as "a format" {
    Auto = "auto",
    Files = "files",
    Lines = "lines",
    JsonLines = "jsonl",
    Fasta = "fasta",
    Records = "records",
    Parquet = "parquet",
    Csv = "csv",
    Arrow = "arrow",
});

/// In the encoded options, it shares a byte with `raw`.
const MEMBERS_FLAG: u8 = 2;

impl Format {
    pub(super) fn has_fields(self) -> bool {
        matches!(
            self,
            Self::JsonLines | Self::Parquet | Self::Csv | Self::Arrow
        )
    }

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
    pub(super) members: bool,
    pub(super) format: Format,
    pub(super) encoding: Option<String>,
    text_fields: Vec<String>,
    pub(super) id_field: Option<String>,
    pub(super) kept_fields: Vec<String>,
    pub(super) separator: Option<u32>,
    /// Fields are named, and nothing else says which files have them.
    pub(super) has_only_records: bool,
    /// The caller has named the one document that the input is to become.
    pub(super) is_one_document: bool,
}

fn distinct(names: impl Iterator<Item = String>) -> Vec<String> {
    let mut kept = Vec::new();
    for name in names {
        if !kept.contains(&name) {
            kept.push(name);
        }
    }
    kept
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

    /// Reads each member of a tar or zip file as a file in a folder is read, under the name
    /// `archive/member`. Archives may be nested 3 deep. Needs the Cargo feature `members`.
    pub fn members(mut self, members: bool) -> Self {
        self.members = members;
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
    /// literally `meta.url`, that is used instead. A path goes through lists, as `messages.content`
    /// does in chat data, and the strings that it finds are joined by LF.
    pub fn text_field(self, field: impl Into<String>) -> Self {
        self.text_fields([field])
    }

    /// As [`Self::text_field`], for up to 255 fields whose texts are joined by LF, in this order.
    pub fn text_fields<S: Into<String>>(mut self, fields: impl IntoIterator<Item = S>) -> Self {
        // Other tools spell a path through a list as `messages[].content`.
        self.text_fields = distinct(fields.into_iter().map(|it| it.into().replace("[].", ".")));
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
        self.kept_fields = distinct(fields.into_iter().map(Into::into));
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

    /// At least one.
    pub(super) fn text_field_names(&self) -> Vec<&str> {
        match self.names_text() {
            true => self.text_fields.iter().map(String::as_str).collect(),
            false => vec!["text"],
        }
    }

    pub(super) fn names_text(&self) -> bool {
        !self.text_fields.is_empty()
    }

    pub(super) fn names_fields(&self) -> bool {
        self.names_text() || self.id_field.is_some() || !self.kept_fields.is_empty()
    }

    /// Whether a field of this name goes into the metadata, if a record has it.
    pub(super) fn keeps(&self, field: &str) -> bool {
        self.kept_fields.iter().any(|it| it == field)
            || self.keeps_all() && !self.text_field_names().contains(&field)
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
                ("--members", it.members),
                ("--text-field", it.names_text()),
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
        let says_so = |path: &PathBuf| !self.raw && Format::of_extension(path).has_fields();
        self.has_only_records =
            self.format == Format::Auto && self.names_fields() && !paths.iter().any(says_so);
        self
    }

    pub(super) fn suits_trees(&self) -> bool {
        use Format::*;
        !self.names_text()
            && self.kept_fields.is_empty()
            && matches!(self.format, Auto | Files | Records | JsonLines)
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

    /// Whether an input's files each become one document, as far as its name tells.
    pub(super) fn keeps_files_whole(&self, input: &Path, is_named_directly: bool) -> bool {
        let is_split = match self.format_for(is_named_directly) {
            Format::Records => {
                self.format == Format::Records
                    || self.names_fields()
                    || !matches!(
                        Format::of_extension(input),
                        Format::Files | Format::Csv | Format::Arrow
                    )
            }
            chosen => chosen != Format::Files,
        };
        !is_split && !self.members
    }

    /// Without those that only say which files are read, or that make no difference to this one.
    pub(super) fn of_one_file(&self, name: &Path, is_named_directly: bool) -> Self {
        // Only `records` goes by the content, where the extension does not settle the format.
        let format = match (
            self.format_for(is_named_directly),
            Format::of_extension(name),
        ) {
            (Format::Records, Format::Files | Format::Csv | Format::Arrow) => self.format,
            (format, _) => format,
        };
        Self {
            all: false,
            follows_links: false,
            dash_is_stdin: false,
            fetches_urls: false,
            format,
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
        bytes[2] |= MEMBERS_FLAG * u8::from(self.members);
        bytes.put_blob(self.format.name().as_bytes());
        for texts in [
            self.encoding.as_slice(),
            &self.text_fields,
            self.id_field.as_slice(),
        ] {
            bytes.push(texts.len() as u8);
            texts.iter().for_each(|it| bytes.put_blob(it.as_bytes()));
        }
        bytes.put_u64(self.separator.map_or(u64::MAX, u64::from));
        (self.kept_fields.iter()).for_each(|it| bytes.put_blob(it.as_bytes()));
        bytes
    }

    pub(super) fn decode(bytes: &[u8]) -> Option<Self> {
        let fields = &mut FieldReader::new(bytes);
        let text = |fields: &mut FieldReader| Some(str::from_utf8(fields.blob()?).ok()?.to_owned());
        let texts = |fields: &mut FieldReader| -> Option<Vec<String>> {
            let [count] = fields.array()?;
            (0..count).map(|_| text(fields)).collect()
        };
        let [all, follows_links, raw, has_only_records] = fields.array()?;
        let mut options = Self {
            all: all != 0,
            follows_links: follows_links != 0,
            raw: raw & 1 != 0,
            members: raw & MEMBERS_FLAG != 0,
            has_only_records: has_only_records != 0,
            format: text(fields)?.parse().ok()?,
            encoding: texts(fields)?.pop(),
            text_fields: texts(fields)?,
            id_field: texts(fields)?.pop(),
            separator: fields.u64()?.try_into().ok(),
            ..Self::default()
        };
        while !fields.is_empty() {
            options.kept_fields.push(text(fields)?);
        }
        Some(options)
    }
}
