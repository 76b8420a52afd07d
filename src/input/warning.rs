//! Signs that a load did not do what its user meant.

use std::fmt;
use std::path::PathBuf;

use crate::named::named;

pub const LFS_POINTER: &str =
    "this is a Git LFS pointer, and not the file that it stands for; run git lfs pull";

/// What a [`Warning`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum WarningKind {
    /// Files of records, rows or sequences were read as plain files.
    RecordsAsFiles,
    /// A file has records without the text field, so it was read as a plain file.
    NoTextField,
    /// Links that lead out of a folder were not followed.
    SkippedLinks,
    /// A file is packed in a way that sufdex cannot undo, or was not asked to, so its packed bytes were read.
    PackedBytes,
    /// Bytes after the end of an archive were left out.
    TrailingBytes,
    /// A BGZF file lacks its last block, so it may have been cut short.
    UnfinishedBgzf,
    /// Two records of one load, or of the files that are kept in step, have the same id. The later
    /// one stays.
    RepeatedId,
    /// A file was gone by the time that it was to be read.
    Vanished,
    /// No record has a field that was named.
    MissingField,
    /// The index has the same file under another name, and now has it twice.
    OtherSpelling,
    /// A document replaces one of the same name that came from another file.
    NameFromOtherFile,
    /// The last record of a file that is kept in step is not all there yet.
    UnfinishedRecord,
    /// The system cannot report changes to a folder, so that is looked at from time to time.
    NotWatched,
    /// A file that is kept in step is read again without an option that it had been read with.
    DroppedOption,
    /// A WARC file was read whole, with its headers and any packed bodies.
    WebArchive,
    /// A file is a pointer of Git LFS, and not the content that it points to.
    LfsPointer,
    /// A folder is a Delta or Iceberg table. Files that the table has dropped were read too.
    TableLog,
    /// An array of numbers was read into an index of text.
    TokensAsText,
    /// A file's numbers look wider or narrower than the index's tokens.
    TokenWidth,
    /// No array has the separator.
    NoSeparator,
}

named!(WarningKind {
    RecordsAsFiles = "records_as_files",
    NoTextField = "no_text_field",
    SkippedLinks = "skipped_links",
    PackedBytes = "packed_bytes",
    TrailingBytes = "trailing_bytes",
    UnfinishedBgzf = "unfinished_bgzf",
    RepeatedId = "repeated_id",
    Vanished = "vanished",
    MissingField = "missing_field",
    OtherSpelling = "other_spelling",
    NameFromOtherFile = "name_from_other_file",
    UnfinishedRecord = "unfinished_record",
    NotWatched = "not_watched",
    DroppedOption = "dropped_option",
    WebArchive = "web_archive",
    LfsPointer = "lfs_pointer",
    TableLog = "table_log",
    TokensAsText = "tokens_as_text",
    TokenWidth = "token_width",
    NoSeparator = "no_separator",
});

/// A sign that a load probably did not do what was meant, such as JSON records that were read as
/// plain text.
///
/// A load gives at most one for each [`WarningKind`], with the first case and a count. `Display`
/// gives one line that ends with advice, which names options of the command line.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Warning {
    /// What it is about.
    pub kind: WarningKind,
    /// Where the first case is.
    pub path: PathBuf,
    /// How many cases there are.
    pub count: u64,
    /// What else is known of the first, such as the id that repeats. It may be empty.
    pub(crate) detail: String,
}

impl Warning {
    /// What is counted.
    // Public only for the Python package.
    #[doc(hidden)]
    pub fn noun(&self) -> &'static str {
        match self.kind {
            WarningKind::SkippedLinks => "link",
            WarningKind::RepeatedId => "record",
            WarningKind::MissingField => "field",
            WarningKind::NotWatched => "folder",
            _ => "file",
        }
    }

    /// The cause and what mends it, without the path and the count.
    // Public only for the Python package.
    #[doc(hidden)]
    pub fn explanation(&self) -> String {
        let detail = &self.detail;
        match self.kind {
            WarningKind::RecordsAsFiles => "records were read as plain text, so passages that are \
                escaped, wrapped or packed are missed; use --format records, or --format files if \
                you mean it"
                .into(),
            WarningKind::NoTextField => format!(
                "records were read as plain text, since {detail}; use --text-field, or \
                 --format files if you mean it"
            ),
            WarningKind::SkippedLinks => {
                "links in a folder were skipped, with all that they lead to; use --follow".into()
            }
            WarningKind::PackedBytes if ["tar", "zip"].contains(&&detail[..]) => format!(
                "{detail} data was read as packed bytes, so its members are missed or run \
                 together; use --members, or --raw if you mean it"
            ),
            WarningKind::PackedBytes => format!(
                "{detail} data was read as packed bytes, so its content is missed; unpack it \
                 first, or use --raw if you mean it"
            ),
            WarningKind::TrailingBytes => {
                format!("{detail} after the archive's end were left out; --raw reads every byte")
            }
            WarningKind::UnfinishedBgzf => "the BGZF data lacks its last block, so it may have \
                been cut short; copy or download it again"
                .into(),
            WarningKind::RepeatedId => format!(
                "the id {detail:?} repeats, and only its last record is kept; choose another \
                 --id-field, or none"
            ),
            WarningKind::Vanished => "it was gone when it was to be read, or is a link that leads \
                nowhere; load again if it is back"
                .into(),
            WarningKind::MissingField => {
                format!("no record has the field {detail:?}; check the spelling in --keep, --fields or --text-field")
            }
            WarningKind::OtherSpelling => format!(
                "the index also has this file as {detail}, so its hits count twice; spell it that \
                 way, or let sync keep one copy"
            ),
            WarningKind::NameFromOtherFile => format!(
                "this name had come from {detail}, which it replaces; give paths that differ to \
                 keep both"
            ),
            WarningKind::UnfinishedRecord => {
                "the last record is unfinished and was left out; the next sync reads it once it is whole"
                    .into()
            }
            WarningKind::NotWatched => format!("changes are found only every few seconds, since {detail}"),
            WarningKind::DroppedOption => format!(
                "it had been read with {detail}, and is now read without; give that again, or name \
                 no input to keep the remembered options"
            ),
            WarningKind::WebArchive => "WARC data was read as plain text, so its pages run together \
                and packed ones are missed; convert it to JSON Lines, or use --raw if you mean it"
                .into(),
            WarningKind::LfsPointer => LFS_POINTER.into(),
            WarningKind::TableLog => format!(
                "this is the log of {detail} table, which is not read, so rows that the table has \
                 removed or replaced still count; load the table from Python, or export it first"
            ),
            WarningKind::TokensAsText => format!(
                "{detail} was read as plain bytes; use --tokens, or --raw if you mean it"
            ),
            WarningKind::TokenWidth => format!(
                "the numbers look like {detail}; use --tokens {detail}, or --raw if they are right"
            ),
            WarningKind::NoSeparator => format!(
                "no array has the id {detail}, so it split nothing; check --separator and --tokens"
            ),
        }
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (path, noun, explanation) = (self.path.display(), self.noun(), self.explanation());
        match self.count {
            1 => write!(formatter, "{path} (1 {noun}): {explanation}"),
            count => write!(
                formatter,
                "{path} (first of {count} {noun}s): {explanation}"
            ),
        }
    }
}

pub type WarningListener<'a> = Box<dyn FnMut(&Warning) + Send + 'a>;

/// One for each kind, in the order in which they were first met.
#[derive(Clone, Default)]
pub struct Warnings(Vec<Warning>);

impl Warnings {
    pub fn add(&mut self, kind: WarningKind, path: &[u8], detail: impl FnOnce() -> String) {
        match self.0.iter_mut().find(|known| known.kind == kind) {
            Some(known) => known.count += 1,
            None => self.0.push(Warning {
                kind,
                path: crate::sys::as_path(path).into(),
                count: 1,
                detail: detail(),
            }),
        }
    }

    pub fn add_repeated_id(&mut self, path: &[u8], id: &[u8]) {
        let shown = || String::from_utf8_lossy(&id[..id.len().min(200)]).into_owned();
        self.add(WarningKind::RepeatedId, path, shown);
    }

    #[cfg(feature = "watch")]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Without a listener, they are logged.
    pub fn tell(self, listener: &mut Option<WarningListener>) {
        for warning in self.0 {
            match listener {
                Some(listener) => listener(&warning),
                None => log::warn!("{warning}"),
            }
        }
    }
}
