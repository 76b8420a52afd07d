//! The conventions of a data set's folder: files that are no data, and fields in folders' names.

use super::load::Load;
use super::paths::name_of;
use super::source;
use super::{Format, InputOptions, WarningKind};
use crate::sys::as_path;

/// What Spark and Hadoop leave beside their output.
const JOB_FILES: [&str; 5] = [
    "_SUCCESS",
    "_metadata",
    "_common_metadata",
    "_temporary",
    "_spark_metadata",
];
const JOB_PREFIXES: [&str; 2] = ["_started_", "_committed_"];

/// What Hugging Face's `datasets` writes.
const DESCRIPTIONS: [&str; 4] = [
    "dataset_info.json",
    "dataset_infos.json",
    "dataset_dict.json",
    "state.json",
];
const NOTE_STEMS: [&str; 5] = ["README", "LICENSE", "LICENCE", "NOTICE", "CITATION"];

/// Megatron's, datatrove's and Dolma's.
const BESIDE_TOKENS: [&str; 5] = [".idx", ".ds.index", ".ds.metadata", ".ds.loss", ".csv.gz"];

/// How Hive spells a null in a folder's name.
const NULL_PARTITION: &[u8] = b"__HIVE_DEFAULT_PARTITION__";

pub fn describes_tokens(name: &[u8]) -> bool {
    BESIDE_TOKENS.iter().any(|it| name.ends_with(it.as_bytes()))
}

/// Whether to leave out the file `name`, which is at `within` in its input. If so, it is counted.
pub fn leaves_out(name: &[u8], within: &[u8], options: &InputOptions, load: &mut Load) -> bool {
    let has_tokens = load.setting.tokens.is_some();
    let has_only_data = has_tokens
        || options.names_fields()
        || options.format.has_fields()
        || options.format == Format::Fasta;
    if options.raw || !has_only_data && matches!(options.format, Format::Auto | Format::Files) {
        return false;
    }
    let within = String::from_utf8_lossy(within);
    let table = table_of_log(&within);
    if let Some(table) = table {
        load.warnings
            .add(WarningKind::TableLog, name, || table.into());
    }
    // As in Spark, a partition's name may start with an underscore.
    let is_private = |part: &str| !options.all && part.starts_with('_') && !part.contains('=');
    let is_left_out = table.is_some()
        || within.split('/').any(is_of_job)
        || has_only_data && (within.split('/').any(is_private) || is_description(&within))
        || has_tokens && options.format != Format::Csv && describes_tokens(name);
    load.report.side_files += u64::from(is_left_out);
    is_left_out
}

fn is_of_job(part: &str) -> bool {
    JOB_FILES.contains(&part) || JOB_PREFIXES.iter().any(|it| part.starts_with(it))
}

fn is_description(within: &str) -> bool {
    let file = within.rsplit('/').next().unwrap_or_default();
    let (path, stem) = (
        as_path(file.as_bytes()),
        file.split('.').next().unwrap_or_default(),
    );
    let is_note = NOTE_STEMS.iter().any(|it| stem.eq_ignore_ascii_case(it));
    let is_json = source::has_extension(source::name_when_unpacked(path), &["json"]);
    DESCRIPTIONS.contains(&file)
        || source::has_extension(path, &["md"])
        || is_note && !is_json && Format::of_extension(path) == Format::Files
}

/// The kind of table whose log this file is a part of.
fn table_of_log(within: &str) -> Option<&'static str> {
    let mut parts = within.rsplit('/');
    let file = parts.next()?;
    let is_of_iceberg = [".metadata.json", ".avro", "version-hint.text"];
    if parts.clone().any(|it| it == "_delta_log") {
        Some("a Delta")
    } else if parts.next() == Some("metadata") && is_of_iceberg.iter().any(|it| file.ends_with(it))
    {
        Some("an Iceberg")
    } else {
        None
    }
}

/// The fields that folders such as `lang=en` give to a file. Of two with one name, the inner wins.
pub fn partitions(name: &[u8]) -> Vec<(String, Option<Vec<u8>>)> {
    let mut found: Vec<(String, _)> = Vec::new();
    for folder in as_path(name).iter().rev().skip(1) {
        let mut halves = name_of(folder.as_ref()).splitn(2, |&it| it == b'=');
        let decoded = |half| Vec::from_iter(percent_encoding::percent_decode(half));
        if let Some((key @ [_, ..], value)) = halves.next().zip(halves.next())
            && let Ok(key) = String::from_utf8(decoded(key))
            && found.iter().all(|it| it.0 != key)
        {
            found.insert(0, (key, (value != NULL_PARTITION).then(|| decoded(value))));
        }
    }
    found
}
