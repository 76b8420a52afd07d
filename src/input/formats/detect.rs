//! Choosing how an input is split into documents, from its name, its first bytes and the options.

use super::tokens;
use crate::TokenWidth;
use crate::input::load::Setting;
use crate::input::options::{Format, InputOptions};
use crate::input::source::{self, Bundle};
use crate::input::warning::{LFS_POINTER, WarningKind};
use crate::parse::{Parsed, malformed};
use crate::sys::as_path;

/// After the four letters comes a structure of Thrift, which text does not have.
const PARQUET_START: &[u8] = b"PAR1\x15";
pub const ARROW_FILE_START: &[u8] = b"ARROW1\0\0";
const ARROW_STREAM_START: &[u8] = b"\xff\xff\xff\xff";
const LFS_START: &[u8] = b"version https://git-lfs.github.com/spec/";

/// The splitter that an input gets.
#[derive(Clone, Copy, PartialEq)]
pub enum Splitting {
    WholeFile,
    Lines,
    JsonRecords,
    Sequences,
    Csv,
    Parquet,
    Arrow,
    Members(Bundle),
    TokenArray(TokenWidth),
    TreeFile,
    TreeLines,
}

impl Splitting {
    /// The format that leads to it.
    pub fn format(self) -> Format {
        match self {
            Self::WholeFile | Self::TokenArray(_) | Self::TreeFile => Format::Files,
            Self::Lines => Format::Lines,
            Self::JsonRecords | Self::TreeLines => Format::JsonLines,
            Self::Sequences => Format::Fasta,
            Self::Csv => Format::Csv,
            Self::Parquet => Format::Parquet,
            Self::Arrow => Format::Arrow,
            Self::Members(_) => Format::Records,
        }
    }

    /// Whether its records have fields, of which one may name them.
    pub fn has_fields(self) -> bool {
        self.format().has_fields()
    }
}

pub struct Verdict {
    pub splitting: Splitting,
    /// A sign that the user meant something else, and its detail.
    pub doubt: Option<(WarningKind, String)>,
    /// What it may turn out to be, once its first record has been looked at. See [`after_sniffing`].
    pub suspected: Option<Splitting>,
}

/// What the first record of an input has shown.
pub enum Sniffed {
    Records,
    /// Its name had not promised that.
    UnexpectedRecords,
    /// With what is wrong with the first.
    RecordsWithoutText(String),
    Other,
}

impl Verdict {
    fn sure(splitting: Splitting) -> Self {
        Self {
            splitting,
            doubt: None,
            suspected: None,
        }
    }
}

pub fn has_json_extension(name: &[u8]) -> bool {
    source::has_extension(source::name_when_unpacked(as_path(name)), &["json"])
}

/// Whether to wait for more of an input's start. A pipe's first line is not kept waiting.
pub fn needs_more(head: &[u8], may_be_bundle: bool) -> bool {
    let wanted = if may_be_bundle { Bundle::HEAD_BYTES } else { 1 };
    head.len() < wanted && !head.contains(&b'\n') && !head.contains(&b'\r')
}

/// For an index of trees, whose inputs are known by their names alone.
fn of_trees(name: &[u8], wanted: Format, options: &InputOptions) -> Verdict {
    let has_lines = wanted == Format::JsonLines
        || wanted == Format::Records
            && (options.has_only_records
                || Format::of_extension(as_path(name)) == Format::JsonLines);
    Verdict::sure(if has_lines {
        Splitting::TreeLines
    } else {
        Splitting::TreeFile
    })
}

/// For an input that is `wanted` in some format, and starts with `head` once it is unpacked.
pub fn detect(
    name: &[u8],
    head: &[u8],
    wanted: Format,
    options: &InputOptions,
    setting: Setting,
) -> Parsed<Verdict> {
    let bundle = Bundle::of(head, as_path(name));
    if let Some(bundle) = bundle.filter(|_| options.members) {
        return Ok(Verdict::sure(Splitting::Members(bundle)));
    }
    let apparent = apparent_format(name, head, options, setting);
    let is_table_for_sure =
        options.format == Format::Auto && options.names_fields() || setting.tokens.is_some();
    let format = match (wanted, apparent) {
        (Format::Records, Format::Csv | Format::Arrow) if !is_table_for_sure => Format::Files,
        (Format::Records, _) => apparent,
        _ => wanted,
    };
    let takes_any_bytes = matches!(format, Format::Files | Format::Lines)
        && setting.tokens.is_none()
        && !setting.wants_trees;
    if !takes_any_bytes && head.starts_with(LFS_START) {
        return malformed(LFS_POINTER);
    }
    if setting.wants_trees {
        return Ok(of_trees(name, wanted, options));
    }
    if let Some(bundle) = bundle.filter(|_| !matches!(format, Format::Files | Format::Lines)) {
        return malformed(format!(
            "this is a {} file; use --members to read what is in it",
            bundle.name()
        ));
    }
    let is_in_doubt =
        format == Format::Files && (wanted == Format::Records || options.leaves_format_open());
    let splitting = match (format, setting.tokens) {
        (Format::Files, None) => Splitting::WholeFile,
        (Format::Files, Some(_)) if is_in_doubt && apparent != Format::Files => {
            return malformed("these are records, not an array of token ids; use --format records");
        }
        (Format::Files, Some(width)) => Splitting::TokenArray(width),
        (Format::Lines | Format::Fasta | Format::Csv, Some(_)) => {
            return malformed(
                "token ids come from arrays or from a field of records, not from lines, sequences or CSV",
            );
        }
        (Format::Lines, None) => Splitting::Lines,
        (Format::Fasta, None) => Splitting::Sequences,
        (Format::JsonLines, _) => Splitting::JsonRecords,
        (Format::Csv, None) => Splitting::Csv,
        (Format::Parquet, _) => Splitting::Parquet,
        (Format::Arrow, _) => Splitting::Arrow,
        (Format::Auto | Format::Records, _) => {
            return malformed(format!("{format} does not say how to read it"));
        }
    };
    let mut verdict = Verdict::sure(splitting);
    if is_in_doubt && starts_as(apparent, head) {
        verdict.doubt = Some((WarningKind::RecordsAsFiles, String::new()));
    } else if matches!(format, Format::Files | Format::Lines) && !options.raw {
        verdict.doubt = doubt_of_bytes(name, head, setting);
    }
    if is_in_doubt && splitting == Splitting::WholeFile {
        verdict.suspected = suspicion(name, head, apparent);
    }
    Ok(verdict)
}

fn doubt_of_bytes(name: &[u8], head: &[u8], setting: Setting) -> Option<(WarningKind, String)> {
    let (kind, detail) = if head.starts_with(LFS_START) {
        (WarningKind::LfsPointer, "")
    } else if head.starts_with(b"WARC/1.") || head.starts_with(b"WARC/0.") {
        (WarningKind::WebArchive, "")
    } else if let Some(array) = tokens::kind_of(name, head).filter(|_| setting.tokens.is_none()) {
        (WarningKind::TokensAsText, array)
    } else {
        (
            WarningKind::PackedBytes,
            source::foreign_packing(head, as_path(name))?,
        )
    };
    Some((kind, detail.into()))
}

/// What [`Format::Records`] takes an input for.
fn apparent_format(name: &[u8], head: &[u8], options: &InputOptions, setting: Setting) -> Format {
    let by_extension = Format::of_extension(as_path(name));
    let is_arrow = head.starts_with(ARROW_FILE_START)
        || options.has_only_records && head.starts_with(ARROW_STREAM_START);
    match by_extension {
        Format::Files if head.starts_with(PARQUET_START) => Format::Parquet,
        Format::Files if is_arrow => Format::Arrow,
        Format::Parquet | Format::Csv | Format::Arrow => by_extension,
        _ if options.has_only_records || setting.tokens.is_some() && has_json_extension(name) => {
            Format::JsonLines
        }
        _ => by_extension,
    }
}

/// What is passed over includes byte-order marks, and the zeros of UTF-16.
fn first_graphic(head: &[u8]) -> Option<&u8> {
    head.iter().find(|byte| byte.is_ascii_graphic())
}

fn suspicion(name: &[u8], head: &[u8], apparent: Format) -> Option<Splitting> {
    Some(match (apparent, first_graphic(head)) {
        (Format::Csv, _) => Splitting::Csv,
        (Format::Arrow, _) => Splitting::Arrow,
        (Format::Files, _) if head.starts_with(ARROW_STREAM_START) => Splitting::Arrow,
        (Format::Files, _) if has_json_extension(name) => Splitting::JsonRecords,
        (Format::Files, Some(b'{' | b'[')) => Splitting::JsonRecords,
        // Source code starts with a comment too, but has an extension.
        (Format::Files, Some(b'/' | b'#')) if as_path(name).extension().is_none() => {
            Splitting::JsonRecords
        }
        (Format::Files, Some(b'>' | b'@')) => Splitting::Sequences,
        _ => return None,
    })
}

/// `auto` keeps to what a name says, unless a field is named. Where the content says more, it warns.
pub fn after_sniffing(
    verdict: &mut Verdict,
    sniffed: Sniffed,
    wanted: Format,
    options: &InputOptions,
    setting: Setting,
) {
    let Some(suspected) = verdict.suspected else {
        return;
    };
    let may_split = wanted == Format::Records;
    let goes_by_content =
        may_split && (options.format == Format::Records || options.names_fields());
    verdict.doubt = Some(match sniffed {
        Sniffed::Records if may_split => return *verdict = Verdict::sure(suspected),
        Sniffed::UnexpectedRecords if goes_by_content => {
            return *verdict = Verdict::sure(suspected);
        }
        Sniffed::Records | Sniffed::UnexpectedRecords => {
            (WarningKind::RecordsAsFiles, String::new())
        }
        Sniffed::RecordsWithoutText(cause) => match suspected {
            // In an index, it is of some use as plain text.
            Splitting::Csv if !goes_by_content && !setting.is_for_query => return,
            Splitting::JsonRecords if !may_split => return,
            _ => (WarningKind::NoTextField, cause),
        },
        Sniffed::Other => return,
    });
}

/// Extensions have other uses too, as `README.fa` has for Persian.
fn starts_as(format: Format, head: &[u8]) -> bool {
    let first = first_graphic(head);
    match format {
        Format::JsonLines => matches!(first, Some(b'{' | b'[')),
        Format::Fasta => matches!(first, Some(b'>' | b'@' | b';' | b'#')),
        Format::Parquet => head.starts_with(b"PAR"),
        _ => false,
    }
}
