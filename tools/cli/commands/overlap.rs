use std::io::{self, Write};
use std::path::PathBuf;

use sufdex::{Hit, Index, IoCounts, OverlapOptions, Span};

use super::Outcome;
use super::locate::print_hit;
use super::querying::Querying;
use crate::failure::Result;
use crate::output::json::Record;
use crate::output::{self, Output, lines};
use crate::reading::{self, Reading};

const SHOWN_BYTES: usize = 60;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    querying: Querying,

    /// The texts to look for: files, folders, or `-` for standard input
    #[arg(value_name = "FILE", required = true)]
    inputs: Vec<PathBuf>,

    /// The least length of a span, in bytes. The larger it is, the more is skipped
    #[arg(long, value_name = "N", default_value = "50")]
    min: usize,

    /// Name every document that holds a span, not just the first 10
    #[arg(long)]
    all_sources: bool,

    /// Start and end spans only between characters of UTF-8
    #[arg(long)]
    characters: bool,

    /// Find each span's reverse complement too, for DNA or RNA
    #[arg(long)]
    both_strands: bool,

    /// Add the metadata of each source to its JSON
    #[arg(long, requires = "json")]
    meta: bool,

    #[command(flatten)]
    reading: Reading,
}

pub fn run(args: &Args, output: &mut Output) -> Result<Outcome> {
    let (index, mut found) = (args.querying.opening.open()?, false);
    let inputs = args.reading.inputs(&args.inputs, output::note);
    let report = inputs.for_each(&index, |name, text| -> Result<()> {
        found |= args
            .querying
            .measure(&index, "span", output, |index, output| {
                print_spans(args, index, name, text, output)
            })?;
        Ok(())
    })?;
    reading::print_skipped(report);
    Ok(Outcome::found_if(found))
}

fn print_spans(
    args: &Args,
    index: &Index,
    name: &[u8],
    text: &[u8],
    output: &mut Output,
) -> Result<(u64, IoCounts)> {
    let options = OverlapOptions::new(args.min)
        .characters(args.characters)
        .both_strands(args.both_strands)
        .all_sources(args.all_sources);
    let (mut spans, mut count) = (index.overlap_with(text, &options)?, 0);
    let mut io = IoCounts::default();
    for span in &mut spans {
        let span = span?;
        count += 1;
        match args.querying.json {
            true => to_json(name, &span, args.meta, &mut io)?.print(output)?,
            false => print_span(name, &span, &text[span.start..span.end], output)?,
        }
    }
    io += spans.io();
    Ok((count, io))
}

fn to_json(name: &[u8], span: &Span, with_meta: bool, io: &mut IoCounts) -> Result<Record> {
    let source = |hit: &Hit| {
        Record::default()
            .with_hit(hit)
            .with_meta(&hit.document, with_meta, io)
    };
    let sources: Vec<_> = span
        .sources
        .iter()
        .map(source)
        .collect::<sufdex::Result<_>>()?;
    Ok(Record::of_type("span")
        .with("start", span.start)
        .with("end", span.end)
        .with("count", span.count)
        .with_bytes("name", name)
        .with_records("sources", &sources)
        .with("more_sources", span.may_have_more_sources))
}

fn print_span(name: &[u8], span: &Span, piece: &[u8], output: &mut Output) -> io::Result<()> {
    let shown = &piece[..lines::character_start(piece, piece.len().min(SHOWN_BYTES))];
    let rest = if shown.len() < piece.len() { "..." } else { "" };
    output.text(name)?;
    let (hits, shown) = (
        output::counted(span.count, "hit"),
        String::from_utf8_lossy(shown),
    );
    writeln!(
        output,
        ":{}-{}: {hits} of {shown:?}{rest}",
        span.start, span.end
    )?;
    for hit in &span.sources {
        output.write_all(b"\t")?;
        print_hit(hit, output)?;
    }
    if span.may_have_more_sources {
        writeln!(output, "\t...")?;
    }
    Ok(())
}
