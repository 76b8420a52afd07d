use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::path::PathBuf;

use sufdex::export::{Export, ExportReport};
use sufdex::{Error, OverlapOptions};

use super::Outcome;
use crate::budget::Budget;
use crate::failure::{Failure, Result};
use crate::filtering::{self, Filtering};
use crate::output::{self, Output, counted, remark};
use crate::reading::{self, Reading};
use crate::sys::signals;

const HEADING: &str = "Cleaning";

#[derive(clap::Args)]
pub struct Args {
    /// The index's folder, or its URL
    index: PathBuf,

    /// It ends in .jsonl, .jsonl.gz, .jsonl.zst or .parquet. `-` prints JSON Lines
    file: PathBuf,

    /// Print no summary
    #[arg(short, long)]
    quiet: bool,

    #[command(flatten)]
    budget: Budget,

    #[command(flatten)]
    filtering: Filtering,

    /// Leave out the documents that overlap a text in FILE, such as a benchmark's questions
    #[arg(long, value_name = "FILE", help_heading = HEADING)]
    without_overlap: Vec<PathBuf>,

    /// The least length of such an overlap, in bytes or tokens
    #[arg(long, value_name = "N", default_value = "50", requires = "without_overlap", help_heading = HEADING)]
    min: NonZeroUsize,

    /// Ignore an overlap that occurs more than N times, such as a stock phrase
    #[arg(long, value_name = "N", requires = "without_overlap", help_heading = HEADING)]
    max_count: Option<u64>,

    /// Keep only the first copy of each passage of N bytes or tokens
    #[arg(long, value_name = "N", help_heading = HEADING)]
    cut_repeats: Option<NonZeroUsize>,

    #[command(flatten)]
    reading: Reading,
}

pub fn run(args: &Args, output: &mut Output) -> Result<Outcome> {
    if args.without_overlap.is_empty() && args.reading != Reading::default() {
        return Err(Failure::Message("the options for input say how --without-overlap reads its files; an export's format is that of its extension".into()));
    }
    let index = &args.budget.options().open_read_only(&args.index)?;
    filtering::warn_if_unfilled(index, args.filtering.fields());
    let mut export = Export::new(index).filter(args.filtering.filter());
    if !args.without_overlap.is_empty() {
        let options =
            OverlapOptions::new(args.min.get()).max_count(args.max_count.unwrap_or(u64::MAX));
        export = export.without_overlap(
            args.reading.inputs(&args.without_overlap, output::note),
            options,
        );
    }
    if let Some(len) = args.cut_repeats {
        export = export.cut_repeats(len.get());
    }
    let report = if args.file.as_os_str() == "-" {
        export
            .write_json_lines(Lines(output))
            .map_err(|error| match error {
                Error::Io { cause, .. } if cause.kind() == io::ErrorKind::BrokenPipe => {
                    Failure::ClosedPipe
                }
                other => other.into(),
            })?
    } else {
        signals::cancelling(|| Ok(export.write_file(&args.file)?))?
    };
    if report.short_texts > 0 {
        let texts = counted(report.short_texts, "text");
        output::warn(&format!(
            "--min {} is longer than {texts}, which no document can then overlap; `sufdex overlap --report` shows which, and a lower --min finds them",
            args.min
        ));
    }
    if !args.quiet {
        print_summary(
            report,
            if index.kind().tokens().is_some() {
                "token"
            } else {
                "byte"
            },
        );
    }
    Ok(Outcome::found_if(report.documents > 0))
}

/// Standard output, with escapes on a terminal.
struct Lines<'a>(&'a mut Output);

impl Write for Lines<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lines(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

fn print_summary(report: ExportReport, unit: &str) {
    output::note(&format!("Wrote {}.", counted(report.documents, "document")));
    remark(
        "Left out",
        report.overlapping,
        "document",
        "with an overlap",
    );
    remark("Cut", report.cut_len, unit, "of repeats");
    remark(
        "Left out",
        report.emptied,
        "document",
        "with nothing but repeats",
    );
    reading::print_skipped(report.input);
}
