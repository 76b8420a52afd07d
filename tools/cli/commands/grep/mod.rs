//! ripgrep's command line, in front of the search that `search` has.

mod binary;
mod files;
mod flags;
mod json;
mod report;
mod walking;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use sufdex::input::Mirror;
use sufdex::{Document, Index, Line, Options};

pub use flags::{Flags, configured_flags};

use super::Outcome;
use crate::failure::{Failure, Result};
use crate::opening::Opening;
use crate::output::{self, Output, Style};
use files::Files;
use flags::SortKey;
use report::Report;

const INDEX_FOLDER: &str = ".sufdex";

/// An editor may start a search for each key, and each may sync.
const WAIT_FOR_WRITER: Duration = Duration::from_secs(60);

pub fn run(flags: &Flags, output: &mut Output) -> Result<Outcome> {
    output.set_color(flags.printing.color());
    output.has_ripgrep_colors = true;
    let mut paths = flags.paths();
    if paths.iter().any(|it| it.as_os_str() == "-") {
        return Err(Failure::Message(
            "standard input is in no index; use ripgrep for it".into(),
        ));
    } else if paths.is_empty() {
        paths.push(PathBuf::new());
    }
    let mut faults = Vec::new();
    let has_found = if flags.mode.type_list {
        list_types(flags, output)?
    } else if flags.mode.files {
        list_files(flags, &paths, &mut faults, output)?
    } else {
        search(flags, &paths, &mut faults, output)?
    };
    output.flush()?;
    match faults.pop().filter(|_| !(has_found && flags.mode.quiet)) {
        None => Ok(Outcome::found_if(has_found)),
        Some(_) if flags.printing.no_messages => Ok(Outcome::Failed),
        Some(last) => {
            faults
                .iter()
                .for_each(|it| output::note(&format!("sufdex: {it}")));
            Err(Failure::Message(last))
        }
    }
}

/// An editor may run in one folder and name the paths of another, so those are tried too.
fn find_index(paths: &[PathBuf]) -> Result<PathBuf> {
    if let Some(named) = std::env::var_os("SUFDEX_INDEX").filter(|it| !it.is_empty()) {
        return Ok(named.into());
    }
    let starts = [Path::new("."), &paths[0]].map(Path::canonicalize);
    let mut candidates = starts
        .iter()
        .flatten()
        .flat_map(|it| it.ancestors())
        .map(|it| it.join(INDEX_FOLDER));
    candidates.find(|it| it.is_dir()).ok_or_else(|| {
        Failure::Message(format!(
            "there is no {INDEX_FOLDER} in this folder or above; run `sufdex sync {INDEX_FOLDER} .` at the top, or set SUFDEX_INDEX"
        ))
    })
}

fn open_index(flags: &Flags, paths: &[PathBuf]) -> Result<Index> {
    let path = find_index(paths)?;
    if flags.fresh {
        let index = Options::new()
            .pin_bytes(0)
            .wait(WAIT_FOR_WRITER)
            .open(&path)?;
        // `sync` has told of these, and an editor would show them at each search.
        Mirror::remembered().on_warning(|_| ()).run(&index)?;
    }
    Opening::of(path, flags.threads)
        .with_small_pool()
        .without_pins()
        .open()
}

fn search(
    flags: &Flags,
    paths: &[PathBuf],
    faults: &mut Vec<String>,
    output: &mut Output,
) -> Result<bool> {
    let (patterns, are_regexes) = flags.patterns()?;
    let index = &open_index(flags, paths)?;
    let files = &Arc::new(Files::new(index, paths, &flags.walking, faults)?);
    let chosen = Arc::clone(files);
    let options = flags
        .search_options()
        .regex(are_regexes)
        .name_filter(move |name| chosen.find(name).is_some());
    let search = &options.build(patterns)?.for_index(&index.info())?;
    if files.is_empty() {
        return Ok(false);
    }
    let format = &flags
        .printing
        .format(matches!(paths, [one] if one.is_file()), output);
    let mut report = Report::new(flags, files, format, search);
    let path_of = |document: &Document| {
        files
            .find(document.name())
            .map(|it| it.path)
            .unwrap_or_default()
    };
    if !flags.mode.files_without_match {
        let mut lines = in_order(index.search(search)?, flags, |it: &Line| {
            path_of(&it.document)
        })?
        .peekable();
        while let Some(document) = lines
            .peek()
            .map(|it| it.as_ref().ok().map(|it| it.document.clone()))
        {
            let Some(document) = document else {
                lines.next().transpose()?;
                continue;
            };
            let is_here = |line: &sufdex::Result<Line>| {
                line.as_ref()
                    .is_ok_and(|it| it.document.name() == document.name())
            };
            let here = &mut std::iter::from_fn(|| lines.next_if(is_here));
            report.file(&document, here, output)?;
            if report.has_found && flags.mode.quiet {
                break;
            }
            here.for_each(drop);
        }
    }
    if flags.mode.files_without_match || flags.counts() && flags.mode.include_zero {
        for document in in_order(
            index.search_documents_without_match(search)?,
            flags,
            path_of,
        )? {
            report.file_without_match(&document?, output)?;
        }
    }
    report.finish(output)?;
    if let Some(path) = report
        .stale
        .as_ref()
        .filter(|_| !flags.fresh && !flags.printing.no_messages)
    {
        output.flush()?;
        output::warn(&format!(
            "{} has changed since the last sync; use --fresh",
            path.display()
        ));
    }
    Ok(report.has_found)
}

/// Sorts by file, if the flags ask for that. Those of one file keep their order.
fn in_order<'a, T: 'a, E: 'a>(
    items: impl Iterator<Item = std::result::Result<T, E>> + 'a,
    flags: &Flags,
    path_of: impl Fn(&T) -> PathBuf,
) -> std::result::Result<Box<dyn Iterator<Item = std::result::Result<T, E>> + 'a>, E> {
    let printing = &flags.printing;
    let Some(key) = printing
        .sort
        .or(printing.sortr)
        .filter(|&it| it != SortKey::None)
    else {
        return Ok(Box::new(items));
    };
    let key_of = |item: &T| {
        let path = path_of(item);
        let time = match key {
            SortKey::None | SortKey::Path => None,
            SortKey::Modified => path.metadata().and_then(|it| it.modified()).ok(),
            SortKey::Accessed => path.metadata().and_then(|it| it.accessed()).ok(),
            SortKey::Created => path.metadata().and_then(|it| it.created()).ok(),
        };
        (time, path)
    };
    let mut items = items.collect::<std::result::Result<Vec<_>, E>>()?;
    match printing.sortr {
        Some(_) => items.sort_by_cached_key(|it| std::cmp::Reverse(key_of(it))),
        None => items.sort_by_cached_key(key_of),
    }
    Ok(Box::new(items.into_iter().map(Ok)))
}

/// This walks the folders, which is as quick as checking that each document's file is still there.
fn list_files(
    flags: &Flags,
    paths: &[PathBuf],
    faults: &mut Vec<String>,
    output: &mut Output,
) -> Result<bool> {
    let walkers: Vec<_> = paths
        .iter()
        .map(|it| flags.walking.walker(files::walked(it)))
        .collect::<Result<_>>()?;
    let entries = walkers.iter().flat_map(|it| it.build());
    let files = entries.filter_map(|entry| {
        let entry = entry.map_err(|error| faults.push(error.to_string())).ok()?;
        entry
            .file_type()?
            .is_file()
            .then(|| Ok::<_, Failure>(entry.into_path()))
    });
    let (mut has_found, format) = (false, flags.printing.format(false, output));
    for path in in_order(files, flags, PathBuf::clone)? {
        let path = path?;
        has_found = true;
        if flags.mode.quiet {
            break;
        }
        let shown = path
            .strip_prefix(".")
            .ok()
            .filter(|_| paths[0].as_os_str().is_empty());
        output.styled(Style::Name, &report::spelt(shown.unwrap_or(&path), flags))?;
        output.write_all(if format.null { b"\0" } else { b"\n" })?;
    }
    Ok(has_found)
}

fn list_types(flags: &Flags, output: &mut Output) -> Result<bool> {
    for kind in flags.walking.types()?.definitions() {
        writeln!(output, "{}: {}", kind.name(), kind.globs().join(", "))?;
    }
    Ok(true)
}
