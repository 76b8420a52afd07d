use std::io::{self, Write};

use sufdex::{Document, Index, IoCounts, Line, Search, SearchOptions};

use super::Outcome;
use super::querying::Querying;
use crate::failure::Result;
use crate::matching::Matching;
use crate::output::json::Record;
use crate::output::{ColorChoice, Output, Style, lines};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    querying: Querying,

    #[command(flatten)]
    matching: Matching,

    /// Print only the names of the documents that match
    #[arg(short = 'l', long, help_heading = "Output")]
    files_with_matches: bool,

    /// Print only the number of matching lines, for each document that has any
    #[arg(short, long, help_heading = "Output")]
    count: bool,

    /// Stop reading a document after N matching lines
    #[arg(short, long, value_name = "N", help_heading = "Output")]
    max_count: Option<u64>,

    /// Print N lines after each match
    #[arg(short = 'A', long, value_name = "N", help_heading = "Output")]
    after_context: Option<u64>,

    /// Print N lines before each match
    #[arg(short = 'B', long, value_name = "N", help_heading = "Output")]
    before_context: Option<u64>,

    /// Print N lines before and after each match
    #[arg(short = 'C', long, value_name = "N", help_heading = "Output")]
    context: Option<u64>,

    /// When to colour the output
    #[arg(
        long,
        value_name = "WHEN",
        default_value = "auto",
        help_heading = "Output"
    )]
    color: ColorChoice,

    /// What these ask of grep is always done
    #[arg(short = 'n', short_aliases = ['r', 'H', 'a'], hide = true, action = clap::ArgAction::Count)]
    as_always: u8,
}

pub fn run(args: &Args, output: &mut Output) -> Result<Outcome> {
    let mut options = SearchOptions::new().max_lines(args.max_count.unwrap_or(u64::MAX));
    let context = [args.before_context, args.after_context].map(|lines| lines.or(args.context));
    if !args.count {
        options = options.context(context[0].unwrap_or(0), context[1].unwrap_or(0));
    }
    let index = args.querying.open_for_one_search()?;
    let search = &args.matching.search(&index, options)?;
    output.set_color(args.color);
    let json = args.querying.json;
    let noun = if args.files_with_matches {
        "document"
    } else {
        "line"
    };

    let found = args
        .querying
        .measure(&index, noun, output, |index, output| {
            match (args.files_with_matches, args.count) {
                (true, _) => print_names(index, search, json, output),
                (_, true) => print_counts(index, search, json, output),
                _ => print_lines(index, search, json, context != [None; 2], output),
            }
        })?;
    Ok(Outcome::found_if(found))
}

fn print_names(
    index: &Index,
    search: &Search,
    json: bool,
    output: &mut Output,
) -> Result<(u64, IoCounts)> {
    let (mut documents, mut count) = (index.search_documents(search)?, 0);
    for document in &mut documents {
        count += 1;
        print_document(&document?, None, json, output)?;
    }
    Ok((count, documents.io()))
}

fn print_counts(
    index: &Index,
    search: &Search,
    json: bool,
    output: &mut Output,
) -> Result<(u64, IoCounts)> {
    let (mut lines, mut total) = (index.search(search)?, 0);
    let mut next = lines.next().transpose()?;
    while let Some(Line { document, .. }) = next.take() {
        let mut count = 1;
        loop {
            next = lines.next().transpose()?;
            match &next {
                Some(line) if line.document.name() == document.name() => count += 1,
                _ => break,
            }
        }
        total += count;
        print_document(&document, Some(count), json, output)?;
    }
    Ok((total, lines.io()))
}

fn print_document(
    document: &Document,
    lines: Option<u64>,
    json: bool,
    output: &mut Output,
) -> io::Result<()> {
    if json {
        let record = Record::of_type("document").with_bytes("name", document.name());
        return lines
            .into_iter()
            .fold(record, |record, lines| record.with("lines", lines))
            .print(output);
    }
    output.styled(Style::Name, document.name())?;
    match lines {
        Some(lines) => writeln!(output, ":{lines}"),
        None => writeln!(output),
    }
}

fn print_lines(
    index: &Index,
    search: &Search,
    json: bool,
    marks_gaps: bool,
    output: &mut Output,
) -> Result<(u64, IoCounts)> {
    let (mut found, mut count) = (index.search(search)?, 0);
    let mut last: Option<(Document, u64)> = None;
    for line in &mut found {
        let line = line?;
        count += u64::from(line.hit_offset.is_some());
        if json {
            to_json(&line).print(output)?;
            continue;
        }
        let is_apart = |(document, number): (Document, u64)| {
            number + 1 != line.number || document.name() != line.document.name()
        };
        if marks_gaps
            && last
                .replace((line.document.clone(), line.number))
                .is_some_and(is_apart)
        {
            writeln!(output, "--")?;
        }
        lines::print(&line, search, output)?;
    }
    Ok((count, found.io()))
}

fn to_json(line: &Line) -> Record {
    Record::of_type(line.hit_offset.map_or("context", |_| "hit"))
        .with_bytes("name", line.document.name())
        .with("offset", line.hit_offset.unwrap_or(line.offset))
        .with("line", line.number)
        .with_bytes("text", &line.text)
}
