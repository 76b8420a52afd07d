use std::io::{self, Write};
use std::path::PathBuf;

use serde_json::Value;
use sufdex::{Hit, Index, IoCounts, Span};

use super::Outcome;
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
    let (mut spans, mut count) = (index.overlap(text, args.min)?, 0);
    let mut io = IoCounts::default();
    for span in &mut spans {
        let mut span = span?;
        let piece = &text[span.start..span.end];
        if args.all_sources && span.may_have_more_sources {
            let mut hits = index.locate_sorted(piece)?;
            (span.sources, span.may_have_more_sources) = (Vec::new(), false);
            for hit in &mut hits {
                let hit = hit?;
                if span
                    .sources
                    .last()
                    .is_none_or(|last| last.document.name() != hit.document.name())
                {
                    span.sources.push(hit);
                }
            }
            io += hits.io();
        }
        count += 1;
        match args.querying.json {
            true => to_json(name, &span).print(output)?,
            false => print_span(name, &span, piece, output)?,
        }
    }
    io += spans.io();
    Ok((count, io))
}

fn to_json(name: &[u8], span: &Span) -> Record {
    let source = |hit: &Hit| {
        Record::default()
            .with_bytes("name", hit.document.name())
            .with("offset", hit.offset)
    };
    Record::of_type("span")
        .with("start", span.start)
        .with("end", span.end)
        .with("count", span.count)
        .with_bytes("name", name)
        .with("sources", Value::from_iter(span.sources.iter().map(source)))
        .with("more_sources", span.may_have_more_sources)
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
        output.text(hit.document.name())?;
        writeln!(output, "\t{}", hit.offset)?;
    }
    if span.may_have_more_sources {
        writeln!(output, "\t...")?;
    }
    Ok(())
}
