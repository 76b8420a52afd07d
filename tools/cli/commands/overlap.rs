use std::io::{self, Write};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use sufdex::{Index, IoCounts, Results, Snapshot, Span, TokenWidth};

use super::Outcome;
use super::locate::print_place;
use super::querying::Querying;
use crate::attribution::Attribution;
use crate::failure::{Failure, Result};
use crate::filtering::Filtering;
use crate::output::json::Record;
use crate::output::summary::Summary;
use crate::output::{self, Output, lines};
use crate::patterns::Pattern;
use crate::reading::{self, Reading};

const SHOWN_BYTES: usize = 60;

/// Short texts wait until they have so many bytes, to be looked for side by side.
const WAITING_BYTES: usize = 1 << 20;
/// A text with more spans has the rest found in its turn, so that the answers that wait stay small.
const MOST_WAITING_SPANS: usize = 100;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("structured").args(["json", "report"]).multiple(true))]
pub struct Args {
    #[command(flatten)]
    querying: Querying,

    /// The texts to look for: files, folders, URLs, or `-` for standard input
    #[arg(value_name = "FILE", required = true)]
    inputs: Vec<PathBuf>,

    #[command(flatten)]
    attribution: Attribution,

    /// Print one line of JSON for each text, with the share that is covered and its spans
    #[arg(long)]
    report: bool,

    #[command(flatten)]
    filtering: Filtering,

    #[command(flatten)]
    reading: Reading,
}

struct Text {
    name: Vec<u8>,
    symbols: Pattern,
    metadata: Vec<u8>,
    /// Whether it can have no span, even if the index has all of it.
    is_too_short: bool,
}

/// Spans that were found ahead of their turn, the time that took, and the other spans.
type Listing = (Vec<Span>, Duration, Results<Span>);

pub fn run(args: &Args, output: &mut Output) -> Result<Outcome> {
    if args.reading.keeps_fields() && !args.report && !args.querying.json {
        let cause = "--keep adds a text's fields to its JSON, so it needs --report or --json";
        return Err(Failure::Message(cause.into()));
    }
    let mut short_texts = ShortTexts::default();
    let (index, mut found) = (&args.querying.open()?, false);
    let snapshot = &args.querying.choose(index, &args.filtering)?;
    let (tokens, mut waiting, mut bytes) = (index.kind().tokens(), Vec::new(), 0);
    // A pipe's next text may be long in coming.
    let may_wait = args
        .inputs
        .iter()
        .all(|it| it.as_os_str() != "-" && (it.is_file() || it.is_dir() || !it.exists()));
    let inputs = args.reading.inputs(&args.inputs, output::note);
    let read = inputs.for_each_with_metadata(index, |name, text, metadata| -> Result<()> {
        bytes += name.len() + text.len() + metadata.len() + 100;
        let symbols = Pattern::stored(text, tokens);
        let text = Text {
            name: name.to_vec(),
            is_too_short: symbols.compared_len(index.snapshot().folding()) < args.attribution.min,
            symbols,
            metadata: metadata.to_vec(),
        };
        // Only these forms state a share, which would be taken for "not in the index".
        if (args.report || args.querying.json) && text.is_too_short {
            short_texts.add(name);
        }
        waiting.push(text);
        if bytes >= WAITING_BYTES || !may_wait {
            bytes = 0;
            found |= args.answer(index, snapshot, &std::mem::take(&mut waiting), output)?;
        }
        Ok(())
    });
    found |= args.answer(index, snapshot, &waiting, output)?;
    output.flush()?;
    short_texts.warn(args.attribution.min);
    reading::print_skipped(read?);
    Ok(Outcome::found_if(found))
}

/// The texts that can have no span, even if the index has all of them.
#[derive(Default)]
struct ShortTexts {
    first: Option<String>,
    count: u64,
}

impl ShortTexts {
    fn add(&mut self, name: &[u8]) {
        self.first
            .get_or_insert_with(|| String::from_utf8_lossy(name).into_owned());
        self.count += 1;
    }

    fn warn(&self, min: usize) {
        let Some(first) = &self.first else {
            return;
        };
        let how_many = match self.count {
            1 => "1 text".to_owned(),
            count => format!("first of {count} texts"),
        };
        output::warn(&format!(
            "{first} ({how_many}): it is shorter than --min {min}, so it gets no span even if the \
             index has all of it; lower --min, or use count"
        ));
    }
}

impl Args {
    /// Returns whether any text has a span.
    fn answer(
        &self,
        index: &Index,
        snapshot: &Snapshot,
        texts: &[Text],
        output: &mut Output,
    ) -> Result<bool> {
        let is_in_turn = self.querying.runs_in_turn(texts.len());
        let list = |_: &Index, text: &Text| -> sufdex::Result<Listing> {
            let start = Instant::now();
            let mut spans =
                snapshot.overlap_with(text.symbols.symbols(), &self.attribution.options())?;
            let ahead = spans
                .by_ref()
                .take(if is_in_turn { 0 } else { MOST_WAITING_SPANS });
            Ok((
                ahead.collect::<sufdex::Result<_>>()?,
                start.elapsed(),
                spans,
            ))
        };
        let listings: &mut dyn Iterator<Item = _> = match is_in_turn {
            true => &mut texts.iter().map(|text| list(index, text)),
            false => &mut index.map_patterns(texts, list),
        };
        let (tokens, mut found) = (index.kind().tokens(), false);
        for (text, listing) in texts.iter().zip(listings) {
            self.querying.prepare(index);
            found |= self.print(text, tokens, listing?, output)?;
        }
        Ok(found)
    }

    fn print(
        &self,
        text: &Text,
        tokens: Option<TokenWidth>,
        (ahead, time, mut rest): Listing,
        output: &mut Output,
    ) -> Result<bool> {
        let (start, mut io, mut records) = (Instant::now(), IoCounts::default(), Vec::new());
        let (mut count, mut covered, mut longest) = (0, 0, 0);
        for span in ahead.into_iter().map(Ok).chain(&mut rest) {
            let span = span?;
            (count, covered) = (count + 1, covered + span.newly_covered as u64);
            longest = longest.max(span.end - span.start);
            let mut record = || self.attribution.to_json(&text.name, &span, tokens, &mut io);
            match (self.report, self.querying.json) {
                (true, _) => records.push(record()?),
                (_, true) => record()?.print(output)?,
                _ => print_span(text, &span, output)?,
            }
        }
        let (io, time, length) = (
            io + rest.io() + self.querying.take_io(),
            time + start.elapsed(),
            text.symbols.symbols().len() as u64,
        );
        let summary = Summary { count, io, time };
        let about = |record: Record| {
            let record = record
                .with_bytes("name", &text.name)
                .with_coverage(covered, length)
                .with("longest", longest)
                .with("too_short", text.is_too_short);
            match self.reading.keeps_fields() {
                true => record.with_meta_bytes(&text.metadata),
                false => record,
            }
        };
        if self.report {
            about(Record::of_type("text"))
                .with_records("spans", &records)
                .print(output)?;
        } else if self.querying.json {
            about(summary.to_json()).print(output)?;
        } else if count > 0 && output.is_terminal() {
            output.text(&text.name)?;
            writeln!(
                output,
                ": {:.1}% covered",
                100.0 * covered as f64 / length as f64
            )?;
        }
        self.querying.finish(&summary, "span", output)?;
        Ok(count > 0)
    }
}

fn print_span(text: &Text, span: &Span, output: &mut Output) -> io::Result<()> {
    let end = span.end.min(span.start + SHOWN_BYTES);
    let (shown, len) = match &text.symbols {
        Pattern::Bytes(bytes) => {
            let piece = &bytes[span.start..span.end];
            let len = lines::character_start(piece, end - span.start);
            (format!("{:?}", String::from_utf8_lossy(&piece[..len])), len)
        }
        Pattern::Tokens(ids) => {
            let ids = &ids[span.start..end.min(span.start + SHOWN_BYTES / 6)];
            (format!("{ids:?}"), ids.len())
        }
    };
    let rest = if span.start + len < span.end {
        "..."
    } else {
        ""
    };
    output.text(&text.name)?;
    let hits = output::counted(span.count, "hit");
    writeln!(
        output,
        ":{}-{}: {hits} of {shown}{rest}",
        span.start, span.end
    )?;
    for hit in &span.sources {
        output.write_all(b"\t")?;
        print_place(hit, output)?;
        writeln!(output)?;
    }
    if span.may_have_more_sources {
        writeln!(output, "\t...")?;
    }
    Ok(())
}
