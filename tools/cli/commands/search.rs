use std::io::{self, IsTerminal};
use std::path::PathBuf;

use sufdex::input::PathFilter;
use sufdex::{Cursor, Document, Folding, Index, IoCounts, Line, Results, SearchOptions, Snapshot};

use super::Outcome;
use super::querying::Querying;
use crate::failure::{Failure, Result};
use crate::filtering::{self, Filtering, Sorting};
use crate::loosening::Loosening;
use crate::matching::Matching;
use crate::output::json::Record;
use crate::output::lines::{self, LONGEST_LINE, LineFormat, LinePrinter};
use crate::output::{self, ColorChoice, Output, records};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    querying: Querying,

    /// Print help, as -h alone does
    #[arg(long, action = clap::ArgAction::HelpShort)]
    help: Option<bool>,

    #[command(flatten)]
    matching: Matching,

    #[command(flatten)]
    filtering: Filtering,

    #[command(flatten)]
    sorting: Sorting,

    #[command(flatten)]
    selection: Selection,

    #[command(flatten)]
    format: LineFormat,
}

// What is printed at all.
#[derive(clap::Args)]
#[command(next_help_heading = "Output")]
struct Selection {
    /// Print only the names of the documents that match
    #[arg(short = 'l', long, overrides_with = "files_without_match")]
    files_with_matches: bool,

    /// Print only the names of the documents that do not match
    #[arg(short = 'L', long)]
    files_without_match: bool,

    /// Print only the number of matching lines, for each document that has any
    #[arg(short, long, overrides_with = "count_matches")]
    count: bool,

    /// Print only the number of matches, for each document that has any
    #[arg(long)]
    count_matches: bool,

    /// Print nothing, and stop at the first match
    #[arg(short, long, alias = "silent")]
    quiet: bool,

    /// Stop reading a document after N matching lines
    #[arg(short, long, value_name = "N")]
    max_count: Option<u64>,

    /// Print N lines after each match
    #[arg(short = 'A', long, value_name = "N")]
    after_context: Option<u64>,

    /// Print N lines before each match
    #[arg(short = 'B', long, value_name = "N")]
    before_context: Option<u64>,

    /// Print N lines before and after each match
    #[arg(short = 'C', long, value_name = "N")]
    context: Option<u64>,

    /// When to colour the output
    #[arg(long, alias = "colour", value_name = "WHEN", default_value = "auto")]
    color: ColorChoice,

    /// Add the metadata of each line's document to its JSON
    #[arg(long, requires = "json")]
    meta: bool,

    /// What these ask of grep is always done
    #[arg(short = 'r', short_aliases = ['R', 'a', 's'], long = "recursive", aliases = ["text", "no-messages"], hide = true)]
    as_always: bool,
}

impl Args {
    fn context(&self) -> [Option<u64>; 2] {
        let selection = &self.selection;
        [selection.before_context, selection.after_context].map(|lines| lines.or(selection.context))
    }

    fn offer_more(&self, cursor: Option<Cursor>) {
        if self.sorting.limit.is_some() {
            self.querying.go_on_from(cursor);
        }
    }

    /// No more of a line is asked for than is printed, so that its length does not matter.
    fn options(&self, output: &Output) -> SearchOptions {
        let selection = &self.selection;
        let options = SearchOptions::new()
            .sort(self.sorting.sort())
            .max_lines(selection.max_count.unwrap_or(u64::MAX));
        if selection.count || selection.count_matches {
            return options
                .only_matches(selection.count_matches)
                .max_text_bytes(0);
        }
        let [before, after] = self.context().map(|lines| lines.unwrap_or(0));
        let options = options.context(before, after);
        match self.format.only_matching {
            true => options.only_matches(true).context(0, 0),
            false if output.is_terminal() && !self.querying.json => {
                options.max_text_bytes(LONGEST_LINE)
            }
            false => options,
        }
    }
}

pub fn run(args: &Args, output: &mut Output) -> Result<Outcome> {
    // A search in another order comes back to its pages.
    let is_sorted = args.sorting.field().is_some() || args.sorting.reverse;
    let index = &args.querying.open_for_one_search(!is_sorted)?;
    let selection = &args.selection;
    let search = &args.matching.search(index, args.options(output))?;
    let snapshot = &args.querying.choose(index, &args.filtering)?;
    filtering::warn_if_unfilled(index, args.sorting.field());
    let has_a_match = || -> Result<bool> {
        Ok(snapshot
            .search_documents(search)?
            .next()
            .transpose()?
            .is_some())
    };
    output.set_color(selection.color);
    let printer = &mut LinePrinter::new(&args.format, search);
    printer.is_inverted = args.matching.invert_match;
    printer.gap = (args.context() != [None; 2] && !args.format.only_matching).then_some(b"--");
    if args.matching.crlf {
        printer.ending = b"\r\n";
    }
    let mut measure = |noun, print: &mut dyn FnMut(&mut Output) -> Result<_>| {
        args.querying
            .measure(index, noun, output, |_, output| print(output))
    };
    let found = if selection.quiet {
        has_a_match()?
    } else if selection.files_with_matches {
        measure("document", &mut |output| {
            print_names(args, snapshot.search_documents(search)?, printer, output)
        })?
    } else if selection.files_without_match {
        let print = &mut |output: &mut Output| {
            print_names(
                args,
                snapshot.search_documents_without_match(search)?,
                printer,
                output,
            )
        };
        // As in grep, the status says whether a line matches.
        measure("document", print).and_then(|_| has_a_match())?
    } else if selection.count || selection.count_matches {
        let noun = if selection.count { "line" } else { "hit" };
        measure(noun, &mut |output| {
            print_counts(args, snapshot.search(search)?, printer, output)
        })?
    } else {
        measure("line", &mut |output| {
            print_lines(args, snapshot.search(search)?, printer, output)
        })?
    };

    io::Write::flush(output)?;
    if selection.quiet {
        args.querying.end_trace_of_query()?;
    }
    check_paths(index, &args.matching.paths(), found)?;
    if !found
        && !selection.quiet
        && io::stderr().is_terminal()
        && args.matching.may_be_meant_as_regex()
    {
        output::note("No line has these bytes. If the pattern is a regex, add -E.");
    }
    if !found && !selection.quiet && spans_folded_lines(args, snapshot)? {
        output::note("No line has the pattern, but the index has it across lines, which -U finds.");
    }
    Ok(Outcome::found_if(found))
}

/// For a search that has found nothing.
fn spans_folded_lines(args: &Args, index: &Snapshot) -> Result<bool> {
    let is_folded = args.sorting.after.is_none()
        && index.folding().contains(Folding::SPACE)
        && args.matching.loosening == Loosening::default();
    match is_folded && args.selection.max_count != Some(0) {
        true => Ok(args
            .matching
            .plain_pattern()?
            .map(|it| index.contains(it))
            .transpose()?
            .is_some_and(|it| it.value)),
        false => Ok(false),
    }
}

/// A path that has no documents would pass for one that has no match.
fn check_paths(index: &Index, paths: &[PathBuf], found: bool) -> Result<()> {
    let doubtful = paths.iter().filter(|path| !found || !path.exists());
    let filter = doubtful.fold(PathFilter::new(), PathFilter::within);
    for path in filter.unknown_paths(&index.snapshot())? {
        if !path.exists() {
            return Err(Failure::Message(format!(
                "{}: no such file or folder, on disk or in the index",
                path.display()
            )));
        }
        output::warn(&format!(
            "{}: the index has no document from there; add it with sync or build",
            path.display()
        ));
    }
    Ok(())
}

fn print_names(
    args: &Args,
    mut documents: Results<Document>,
    printer: &LinePrinter,
    output: &mut Output,
) -> Result<(u64, IoCounts)> {
    let (mut count, mut io) = (0, IoCounts::default());
    for document in documents.by_ref().take(args.sorting.limit() as usize) {
        count += 1;
        io += print_document(args, &document?, None, printer, output)?;
    }
    args.offer_more(documents.cursor()?);
    Ok((count, io + documents.io()))
}

fn print_counts(
    args: &Args,
    mut lines: Results<Line>,
    printer: &LinePrinter,
    output: &mut Output,
) -> Result<(u64, IoCounts)> {
    let (mut total, mut io) = (0, IoCounts::default());
    let mut documents_left = args.sorting.limit();
    let mut cursor = None;
    let mut next = lines.next().transpose()?;
    while documents_left > 0
        && let Some(first) = next.take()
    {
        documents_left -= 1;
        let document = first.document.clone();
        let mut count = lines::counted_in(&first);
        loop {
            // Only the line after a document's last shows that it was the last.
            if documents_left == 0 {
                cursor = lines.cursor()?;
            }
            next = lines.next().transpose()?;
            match &next {
                Some(line) if line.document.name() == document.name() => {
                    count += lines::counted_in(line)
                }
                _ => break,
            }
        }
        total += count;
        io += print_document(args, &document, Some(count), printer, output)?;
    }
    args.offer_more(cursor.filter(|_| next.is_some()));
    Ok((total, io + lines.io()))
}

/// Returns what reading its metadata cost.
fn print_document(
    args: &Args,
    document: &Document,
    count: Option<u64>,
    printer: &LinePrinter,
    output: &mut Output,
) -> Result<IoCounts> {
    let mut io = IoCounts::default();
    if args.querying.json {
        let key = if args.selection.count_matches {
            "matches"
        } else {
            "lines"
        };
        let record = Record::of_type("document").with_bytes("name", document.name());
        let record = count
            .into_iter()
            .fold(record, |record, count| record.with(key, count));
        record
            .with_meta(document, args.selection.meta, &mut io)?
            .print(output)?;
    } else {
        printer.print_document(document, count, output)?;
    }
    Ok(io)
}

fn print_lines(
    args: &Args,
    mut lines: Results<Line>,
    printer: &mut LinePrinter,
    output: &mut Output,
) -> Result<(u64, IoCounts)> {
    let (mut count, mut io) = (0, IoCounts::default());
    let limit = args.sorting.limit();
    let mut last: Option<(Document, u64)> = None;
    let mut trailing = if args.format.only_matching {
        0
    } else {
        args.context()[1].unwrap_or(0)
    };
    let cursor = loop {
        let mut cursor = None;
        if count == limit {
            cursor = lines.cursor()?;
            if trailing == 0 {
                break cursor;
            }
            trailing -= 1;
        }
        let Some(line) = lines.next().transpose()? else {
            break None;
        };
        // The last match keeps the lines after it, but the next one's are left.
        let follows = line.continues_file
            || last
                .as_ref()
                .is_some_and(|it| it.0.name() == line.document.name() && it.1 + 1 == line.number);
        if count == limit && (line.hit_offset.is_some() || !follows) {
            break cursor;
        }
        count += u64::from(line.hit_offset.is_some());
        if count == limit {
            last = Some((line.document.clone(), line.number));
        }
        // As in grep, an empty match counts for the status, but is not printed.
        if args.format.only_matching && line.text.is_empty() {
            continue;
        } else if args.querying.json {
            records::line(&line)
                .with_meta(&line.document, args.selection.meta, &mut io)?
                .print(output)?;
        } else {
            printer.print(&line, output)?;
        }
    };
    args.offer_more(cursor);
    Ok((count, io + lines.io()))
}
