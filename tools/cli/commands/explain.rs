use std::ffi::OsString;
use std::io::{self, Write};
use std::time::Instant;

use sufdex::{Index, PageVisit, QueryKind};

use super::Outcome;
use crate::failure::Result;
use crate::opening::Opening;
use crate::output::json::Record;
use crate::output::summary::Summary;
use crate::output::{Output, counted};
use crate::patterns;

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Query {
    Count,
    Locate,
    Search,
}

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    opening: Opening,

    /// The bytes to look for. Put `--` before a pattern that starts with a dash
    pattern: OsString,

    /// The query to run, on an empty buffer pool
    #[arg(long, default_value = "count")]
    query: Query,

    /// The pattern is hexadecimal, two digits a byte
    #[arg(long)]
    hex: bool,

    /// Print JSON Lines: the pages, then a summary
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args, output: &mut Output) -> Result<Outcome> {
    let pattern = patterns::from_argument(&args.pattern, args.hex)?;
    let index = args.opening.open()?;
    if !args.json {
        return print_table(&index, args.query, &pattern, output);
    }
    let (visits, summary) = explain(&index, args.query, &pattern)?;
    for visit in &visits {
        Record::of_type("page")
            .with("file", file_name(visit))
            .with("page", visit.page)
            .with("kind", visit.kind.name())
            .with("source", visit.source.name())
            .with("reason", visit.reason.as_str())
            .print(output)?;
    }
    summary.to_json().print(output)?;
    Ok(Outcome::found_if(summary.count > 0))
}

fn explain(index: &Index, query: Query, pattern: &[u8]) -> Result<(Vec<PageVisit>, Summary)> {
    let query = match query {
        Query::Count => QueryKind::Count,
        Query::Locate => QueryKind::Locate,
        Query::Search => QueryKind::Search,
    };
    let start = Instant::now();
    let explanation = index.explain(query, pattern)?;
    let summary = Summary {
        count: explanation.count,
        io: explanation.io,
        time: start.elapsed(),
    };
    Ok((explanation.visits, summary))
}

pub fn print_table(
    index: &Index,
    query: Query,
    pattern: &[u8],
    output: &mut Output,
) -> Result<Outcome> {
    let (visits, summary) = explain(index, query, pattern)?;
    for of_one_file in visits.chunk_by(|a, b| a.file == b.file) {
        print_visits(of_one_file, output)?;
    }
    let io = summary.io;
    let unlisted = io.pages_read() + io.pool_hits() + io.pinned_hits() - visits.len() as u64;
    if unlisted > 0 {
        writeln!(output, "... and {}", counted(unlisted, "more page request"))?;
    }
    let noun = if let Query::Search = query {
        "line"
    } else {
        "hit"
    };
    writeln!(output, "{}", summary.to_text(noun))?;
    Ok(Outcome::found_if(summary.count > 0))
}

fn print_visits(visits: &[PageVisit], output: &mut Output) -> io::Result<()> {
    writeln!(output, "{}", file_name(&visits[0]))?;
    writeln!(output, "    page  kind       from     why")?;
    for visit in visits {
        let (page, kind, source) = (visit.page, visit.kind, visit.source.name());
        writeln!(
            output,
            "{page:>8}  {kind:<9}  {source:<7}  {}",
            visit.reason
        )?;
    }
    Ok(())
}

fn file_name(visit: &PageVisit) -> String {
    let name = visit.file.file_name().unwrap_or_default();
    name.display().to_string()
}
