use std::io::Write;
use std::path::PathBuf;
use std::time::Instant;

use indicatif::DecimalBytes;
use sufdex::input::{InputOptions, Inputs};
use sufdex::{Index, QueryKind, SearchOptions};

use super::{Outcome, explain, info, loading};
use crate::failure::{Failure, Result};
use crate::output::lines::{LineFormat, LinePrinter};
use crate::output::progress::Bar;
use crate::output::{ColorChoice, Output, counted};

const SEARCHED: &str = "buffer pool";
const COUNTED: [&str; 4] = ["e", "page", "Pat tree", "-> Result<Answer<u64>>"];
const LINES_SHOWN: usize = 5;

pub fn run(output: &mut Output) -> Result<Outcome> {
    output.set_color(ColorChoice::Auto);
    let folder = tempfile::tempdir()
        .and_then(|folder| Ok((std::path::absolute(folder.path())?, folder)))
        .map_err(|error| Failure::Message(format!("cannot make a temporary folder: {error}")));
    let (path, _folder) = folder?;
    let index = Index::create(path)?;

    let (what, paths) = something_at_hand()?;
    let inputs = Inputs::new(paths, &InputOptions::new());
    let (report, _) = loading::commit_all(index.bulk_batch()?, inputs, &Bar::new(false))?;
    writeln!(
        output,
        "Indexed {what}: {}, {}. The index takes {}.",
        counted(report.documents, "document"),
        DecimalBytes(report.text_bytes),
        info::size_on_disk(&index.info()),
    )?;

    writeln!(
        output,
        "\n$ sufdex search INDEX '{SEARCHED}' | head -{LINES_SHOWN}"
    )?;
    let search = SearchOptions::new().build([SEARCHED])?;
    let format = &LineFormat::default();
    let mut printer = LinePrinter::new(format, &search);
    for line in index.search(&search)?.take(LINES_SHOWN) {
        printer.print(&line?, output)?;
    }

    writeln!(
        output,
        "\nA count reads a few pages, however many hits there are:"
    )?;
    writeln!(output, "{:>8}  {:>10}  pattern", "hits", "pages read")?;
    for pattern in COUNTED {
        index.clear_pool();
        let answer = index.count(pattern)?;
        let (hits, pages) = (answer.value, answer.io.pages_read());
        writeln!(output, "{hits:>8}  {pages:>10}  {pattern}")?;
    }

    writeln!(output, "\n$ sufdex explain INDEX '{SEARCHED}'")?;
    index.clear_pool();
    let start = Instant::now();
    explain::print_table(
        &index.explain(QueryKind::Count, SEARCHED)?,
        start,
        "hit",
        output,
    )?;
    Ok(Outcome::Done)
}

/// The source that this binary was built from if it is still there, or else the binary itself.
fn something_at_hand() -> Result<(&'static str, Vec<PathBuf>)> {
    let source = ["src", "tools/cli"].map(PathBuf::from);
    let is_in_source = std::env::set_current_dir(env!("CARGO_MANIFEST_DIR")).is_ok();
    if is_in_source && source.iter().all(|folder| folder.is_dir()) {
        return Ok(("sufdex's source", source.to_vec()));
    }
    let binary = std::env::current_exe()
        .map_err(|error| Failure::Message(format!("cannot find the sufdex binary: {error}")))?;
    Ok(("the sufdex binary", vec![binary]))
}
