use std::io::{self, Write};
use std::time::Instant;

use sufdex::{Explanation, PageVisit, QueryKind, SearchOptions};

use super::Outcome;
use crate::failure::{Failure, Result};
use crate::filtering::{Filtering, Sorting};
use crate::matching::Matching;
use crate::opening::Opening;
use crate::output::summary::Summary;
use crate::output::{Output, counted, records};
use crate::patterns::Pattern;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Query {
    Count,
    Locate,
    Search,
}

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    opening: Opening,

    #[command(flatten)]
    matching: Matching,

    /// The query to run, on an empty buffer pool [default: count, or search with any of its
    /// options]
    #[arg(long)]
    query: Option<Query>,

    /// Print JSON Lines: the pages, then a summary
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    filtering: Filtering,

    #[command(flatten)]
    sorting: Sorting,
}

pub fn run(args: &Args, output: &mut Output) -> Result<Outcome> {
    let (index, start) = (args.opening.open()?, Instant::now());
    let parsed = |bytes| Pattern::parse(bytes, index.kind().tokens()).map_err(Failure::Message);
    let options = &args.matching.loosening.locate_options();
    let chosen = args.filtering.apply(&index)?;
    let snapshot = &chosen.value;
    if args.sorting.limit.is_some() {
        return Err(Failure::Message(
            "explain runs a query to its end; search --trace shows the pages of one with --limit"
                .into(),
        ));
    }
    let is_sorted = args.sorting != Sorting::default();
    let (mut explanation, noun) = match (
        args.query,
        args.matching
            .plain_pattern()?
            .filter(|_| !is_sorted)
            .map(parsed)
            .transpose()?,
    ) {
        (None | Some(Query::Count), Some(pattern)) => (
            snapshot.explain_with(QueryKind::Count, pattern.symbols(), options)?,
            "hit",
        ),
        (Some(Query::Locate), Some(pattern)) => (
            snapshot.explain_with(QueryKind::Locate, pattern.symbols(), options)?,
            "hit",
        ),
        (None | Some(Query::Search), _) => (
            snapshot.explain_search(
                &args
                    .matching
                    .search(&index, SearchOptions::new().sort(args.sorting.sort()))?,
            )?,
            "line",
        ),
        _ => {
            return Err(Failure::Message(
                "count and locate take one plain pattern, and none of search's options".into(),
            ));
        }
    };
    if !args.filtering.conditions.is_empty() {
        let pages = counted(chosen.io.pages_read(), "page");
        explanation.plan.insert(
            0,
            format!("--where: read {pages} beforehand, which are not listed or counted here"),
        );
    }
    match args.json {
        true => print_json(&explanation, start, output)?,
        false => print_table(&explanation, start, noun, output)?,
    }
    Ok(Outcome::found_if(explanation.count > 0))
}

fn print_json(explanation: &Explanation, start: Instant, output: &mut Output) -> io::Result<()> {
    let summary = summary(explanation, start);
    for step in &explanation.plan {
        records::plan(step).print(output)?;
    }
    for visit in &explanation.visits {
        records::page(visit).print(output)?;
    }
    records::with_unlisted(summary.to_json(), explanation).print(output)
}

fn summary(explanation: &Explanation, start: Instant) -> Summary {
    Summary {
        count: explanation.count,
        io: explanation.io,
        time: start.elapsed(),
    }
}

/// `noun` is what the query that began at `start` counted.
pub fn print_table(
    explanation: &Explanation,
    start: Instant,
    noun: &str,
    output: &mut Output,
) -> io::Result<()> {
    let (summary, visits) = (summary(explanation, start), &explanation.visits);
    for of_one_file in visits.chunk_by(|a, b| a.file == b.file) {
        print_visits(of_one_file, output)?;
    }
    let unlisted = explanation.unlisted_visits();
    if unlisted > 0 {
        writeln!(output, "... and {}", counted(unlisted, "more page request"))?;
    }
    for step in &explanation.plan {
        writeln!(output, "plan for {step}")?;
    }
    writeln!(output, "{}", summary.to_text(noun))
}

fn print_visits(visits: &[PageVisit], output: &mut Output) -> io::Result<()> {
    writeln!(output, "{}", records::file_name(&visits[0]))?;
    writeln!(output, "    page  kind       from     round  why")?;
    for visit in visits {
        let (page, kind, source) = (visit.page, visit.kind, visit.source.name());
        let round = visit.round.map(|it| it.to_string()).unwrap_or_default();
        writeln!(
            output,
            "{page:>8}  {kind:<9}  {source:<7}  {round:>5}  {}",
            visit.reason
        )?;
    }
    Ok(())
}
