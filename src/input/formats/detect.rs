//! Choosing how an input is split into documents, from its name, its first bytes and the options.

use super::json::Sniffed;
use crate::TokenWidth;
use crate::input::load::Setting;
use crate::input::options::{Format, InputOptions};
use crate::input::source;
use crate::input::warning::WarningKind;
use crate::parse::{Parsed, malformed};
use crate::sys::as_path;

/// After the four letters comes a structure of Thrift, which text does not have.
pub const PARQUET_START: &[u8] = b"PAR1\x15";

/// The splitter that an input gets.
#[derive(Clone, Copy, PartialEq)]
pub enum Splitting {
    WholeFile,
    Lines,
    JsonRecords,
    Sequences,
    Parquet,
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
            Self::Parquet => Format::Parquet,
        }
    }

    /// Whether its records have fields, of which one may name them.
    pub fn has_fields(self) -> bool {
        matches!(self, Self::JsonRecords | Self::TreeLines | Self::Parquet)
    }
}

pub struct Verdict {
    pub splitting: Splitting,
    /// A sign that the user meant something else, and its detail.
    pub doubt: Option<(WarningKind, String)>,
    /// Whether only its first object can tell if it has records. See [`after_sniffing`].
    pub may_be_json_records: bool,
}

impl Verdict {
    fn sure(splitting: Splitting) -> Self {
        Self {
            splitting,
            doubt: None,
            may_be_json_records: false,
        }
    }
}

pub fn has_json_extension(name: &[u8]) -> bool {
    source::has_extension(source::name_when_unpacked(as_path(name)), &["json"])
}

/// For an index of trees, whose inputs are known by their names alone.
pub fn of_trees(name: &[u8], wanted: Format, options: &InputOptions) -> Verdict {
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
    let apparent = apparent_format(name, head, options, setting);
    let format = if wanted == Format::Records {
        apparent
    } else {
        wanted
    };
    let is_in_doubt =
        format == Format::Files && (wanted == Format::Records || options.leaves_format_open());
    let splitting = match (format, setting.tokens) {
        (Format::Files, None) => Splitting::WholeFile,
        (Format::Files, Some(_)) if is_in_doubt && apparent != Format::Files => {
            return malformed("these are records, not an array of token ids; use --format records");
        }
        (Format::Files, Some(width)) => Splitting::TokenArray(width),
        (Format::Lines | Format::Fasta, Some(_)) => {
            return malformed(
                "token ids come from arrays or from a field of records, not from lines or sequences",
            );
        }
        (Format::Lines, None) => Splitting::Lines,
        (Format::Fasta, None) => Splitting::Sequences,
        (Format::JsonLines, _) => Splitting::JsonRecords,
        (Format::Parquet, _) => Splitting::Parquet,
        (Format::Auto | Format::Records, _) => {
            return malformed(format!("{format} does not say how to read it"));
        }
    };
    let mut verdict = Verdict::sure(splitting);
    if is_in_doubt && starts_as(apparent, head) {
        verdict.doubt = Some((WarningKind::RecordsAsFiles, String::new()));
    } else if matches!(format, Format::Files | Format::Lines) && !options.raw {
        let packing = source::foreign_packing(head, as_path(name));
        verdict.doubt = packing.map(|it| (WarningKind::PackedBytes, it.into()));
    }
    verdict.may_be_json_records =
        is_in_doubt && apparent == Format::Files && has_json_extension(name);
    Ok(verdict)
}

/// What [`Format::Records`] takes an input for.
fn apparent_format(name: &[u8], head: &[u8], options: &InputOptions, setting: Setting) -> Format {
    let by_extension = Format::of_extension(as_path(name));
    if by_extension == Format::Parquet
        || by_extension == Format::Files && head.starts_with(PARQUET_START)
    {
        Format::Parquet
    } else if options.has_only_records || setting.tokens.is_some() && has_json_extension(name) {
        Format::JsonLines
    } else {
        by_extension
    }
}

pub fn after_sniffing(mut verdict: Verdict, sniffed: Sniffed, wanted: Format) -> Verdict {
    match sniffed {
        Sniffed::Records if wanted == Format::Records => verdict.splitting = Splitting::JsonRecords,
        Sniffed::Records => verdict.doubt = Some((WarningKind::RecordsAsFiles, String::new())),
        Sniffed::RecordsWithoutText(cause) if wanted == Format::Records => {
            verdict.doubt = Some((WarningKind::NoTextField, cause))
        }
        Sniffed::RecordsWithoutText(_) | Sniffed::Other => {}
    }
    verdict
}

/// Extensions have other uses too, as `README.fa` has for Persian.
fn starts_as(format: Format, head: &[u8]) -> bool {
    // What is passed over includes byte-order marks, and the zeros of UTF-16.
    let first = head.iter().find(|byte| byte.is_ascii_graphic());
    match format {
        Format::JsonLines => matches!(first, Some(b'{' | b'[')),
        Format::Fasta => matches!(first, Some(b'>' | b'@' | b';' | b'#')),
        Format::Parquet => head.starts_with(b"PAR"),
        _ => false,
    }
}
