//! From a file's bytes to its format, and the text or table to split.

use super::json::{Sniffed, sniff};
use crate::input::sink::Sink;
use crate::input::source::{self, Content, Encoding, Findings};
use crate::input::{Format, InputOptions, WarningKind};
use crate::parse::{Parsed, Source, malformed};
use crate::sys::as_path;

/// After the four letters comes a structure of Thrift, which text does not have.
const PARQUET_START: &[u8] = b"PAR1\x15";

pub fn has_json_extension(name: &[u8]) -> bool {
    source::has_extension(source::name_when_unpacked(as_path(name)), &["json"])
}

/// Unpacks and decodes a file that is `wanted` in some format. Returns the format that it turns out
/// to have, which is neither `Auto` nor `Records`, and its content.
pub fn prepare<'a>(
    name: &[u8],
    file: Source<'a>,
    wanted: Format,
    (options, encoding): (&InputOptions, Option<Encoding>),
    findings: &'a Findings,
    sink: &mut Sink,
) -> Parsed<(Format, Source<'a>)> {
    let path = as_path(name);
    // Bare numbers may start as any archive does.
    let is_bare = sink.tokens().is_some() && source::name_when_unpacked(path) == path;
    let bytes = match options.raw || is_bare {
        true => file,
        false => source::unpack(file, path, findings)?,
    };
    let decoded = |bytes, content| match options.raw {
        true => Ok(bytes),
        false => source::decode(bytes, encoding, content),
    };
    if sink.wants_trees() {
        let format = match wanted {
            Format::Records if options.has_only_records => Format::JsonLines,
            Format::Records => Format::of_extension(path),
            chosen => chosen,
        };
        return Ok((format, decoded(bytes, Content::Markup)?));
    }

    let may_be_parquet =
        |head: &[u8]| head.len() < PARQUET_START.len() && PARQUET_START.starts_with(head);
    let (head, rest) = source::read_head(bytes, may_be_parquet)?;
    let judged = match Format::of_extension(path) {
        Format::Files if head.starts_with(PARQUET_START) => Format::Parquet,
        Format::Parquet => Format::Parquet,
        _ if options.has_only_records => Format::JsonLines,
        _ if sink.tokens().is_some() && has_json_extension(name) => Format::JsonLines,
        by_extension => by_extension,
    };
    let format = if wanted == Format::Records {
        judged
    } else {
        wanted
    };
    let is_in_doubt =
        format == Format::Files && (wanted == Format::Records || options.leaves_format_open());
    if is_in_doubt && starts_as(judged, &head) {
        sink.warnings
            .add(WarningKind::RecordsAsFiles, name, String::new);
    } else if matches!(format, Format::Files | Format::Lines)
        && !options.raw
        && let Some(kind) = source::foreign_packing(&head, path)
    {
        sink.warnings
            .add(WarningKind::PackedBytes, name, || kind.into());
    }
    let bytes = source::rejoined(head, rest);
    let text = match format {
        Format::Parquet => return Ok((format, bytes)),
        Format::Files if sink.tokens().is_some() && is_in_doubt && judged != Format::Files => {
            return malformed("these are records, not an array of token ids; use --format records");
        }
        Format::Files if sink.tokens().is_some() => return Ok((format, bytes)),
        Format::Files => decoded(bytes, Content::Anything)?,
        _ => decoded(bytes, Content::Text)?,
    };
    if !is_in_doubt || judged != Format::Files || !has_json_extension(name) {
        return Ok((format, text));
    }

    let (sniffed, text) = sniff(text, options, sink.workspace())?;
    match (sniffed, wanted) {
        (Sniffed::Records, Format::Records) => return Ok((Format::JsonLines, text)),
        (Sniffed::Records, _) => sink
            .warnings
            .add(WarningKind::RecordsAsFiles, name, String::new),
        (Sniffed::RecordsWithoutText(cause), Format::Records) => {
            sink.warnings.add(WarningKind::NoTextField, name, || cause);
        }
        _ => {}
    }
    Ok((format, text))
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
