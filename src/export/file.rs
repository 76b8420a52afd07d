//! Exporting to a file, in the format that its extension says.

use std::fs::File;
use std::path::Path;

use flate2::Compression;
use flate2::write::GzEncoder;

use super::json_lines::JsonLines;
use super::{Export, ExportReport};
use crate::input::has_documents_from;
use crate::storage::failed;
use crate::{Error, Result};

type Writer = fn(Export, &mut File, &Path) -> Result<ExportReport>;

const WRITERS: [(&str, Writer); 5] = [
    (".jsonl", plain),
    (".ndjson", plain),
    (".jsonl.gz", gzip),
    (".jsonl.zst", zstd),
    (".parquet", parquet),
];

pub fn write(export: Export, path: &Path) -> Result<ExportReport> {
    let name = path.to_string_lossy().to_lowercase();
    let Some((_, write)) = WRITERS
        .iter()
        .find(|it| name.ends_with(it.0) && !crate::storage::is_url(path))
    else {
        return Err(Error::invalid(format!(
            "{}: an export goes to a local file that ends in .jsonl, .jsonl.gz, .jsonl.zst or .parquet",
            path.display()
        )));
    };
    refuse_to_replace_input(&export, path)?;
    let folder = path
        .parent()
        .filter(|it| !it.as_os_str().is_empty())
        .unwrap_or(Path::new("."));
    // A usual temporary file could be read only by its owner.
    let unfinished = tempfile::Builder::new()
        .prefix(".sufdex-export.")
        .make_in(folder, |it| File::create_new(it));
    let mut unfinished = unfinished.map_err(failed("create", path))?;
    let report = write(export, unfinished.as_file_mut(), path)?;
    unfinished
        .as_file()
        .sync_all()
        .map_err(failed("sync", path))?;
    unfinished
        .persist(path)
        .map_err(|it| failed("create", path)(it.error))?;
    Ok(report)
}

/// An export has only some of a record's fields, so it is no substitute for the file that it came from.
fn refuse_to_replace_input(export: &Export, path: &Path) -> Result<()> {
    let Ok(file) = path.canonicalize() else {
        return Ok(());
    };
    let state = &export.index.snapshot().state;
    let role = if export
        .benchmark
        .as_ref()
        .is_some_and(|it| it.0.include(&file))
    {
        "it has the texts that the documents are compared with"
    } else if has_documents_from(state, file.as_os_str().as_encoded_bytes())? {
        "the index has documents from it"
    } else {
        return Ok(());
    };
    Err(Error::invalid(format!(
        "{}: the export would replace this file, and {role}; give another name, or delete it first",
        path.display()
    )))
}

fn plain(export: Export, file: &mut File, path: &Path) -> Result<ExportReport> {
    export.write(&mut JsonLines::new(file, path))
}

fn gzip(export: Export, file: &mut File, path: &Path) -> Result<ExportReport> {
    let mut packer = GzEncoder::new(file, Compression::default());
    let report = export.write(&mut JsonLines::new(&mut packer, path))?;
    packer.finish().map_err(failed("write", path))?;
    Ok(report)
}

fn zstd(export: Export, file: &mut File, path: &Path) -> Result<ExportReport> {
    let mut packer =
        zstd::Encoder::new(file, zstd::DEFAULT_COMPRESSION_LEVEL).map_err(failed("write", path))?;
    let report = export.write(&mut JsonLines::new(&mut packer, path))?;
    packer.finish().map_err(failed("write", path))?;
    Ok(report)
}

#[cfg(feature = "parquet")]
fn parquet(export: Export, file: &mut File, path: &Path) -> Result<ExportReport> {
    let mut writer = super::parquet::Parquet::new(&export.index.snapshot().state, file, path);
    export.write(&mut writer)
}

#[cfg(not(feature = "parquet"))]
fn parquet(_: Export, _: &mut File, _: &Path) -> Result<ExportReport> {
    Err(Error::invalid(
        "sufdex was built without its Cargo feature `parquet`",
    ))
}
