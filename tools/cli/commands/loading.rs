//! What `build` and `add` share: reading inputs into a new or existing index.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use indicatif::DecimalBytes;
use sufdex::input::{Format, InputOptions, InputReport, Inputs};
use sufdex::{Batch, CommitReport, Error, Index, Info, Options};

use super::{Outcome, info};
use crate::failure::{Failure, Result};
use crate::output::progress::Bar;
use crate::output::{self, counted};
use crate::signals;
use crate::writing::{self, Writing};

/// Below this, the rate says more about starting up than about loading.
const LEAST_BYTES_FOR_A_RATE: u64 = 1_000_000;

#[derive(Clone, Copy, clap::ValueEnum)]
enum FormatName {
    /// By the extension of a file that is named directly (.jsonl, .fa, .fastq, ...), and else files
    Auto,
    /// Each file is a document
    Files,
    /// Each line is a document
    Lines,
    /// Each JSON record is a document
    #[value(alias = "ndjson")]
    Jsonl,
    /// Each FASTA or FASTQ sequence is a document
    #[value(alias = "fastq")]
    Fasta,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Input")]
struct Reading {
    /// How a file becomes documents
    #[arg(long, default_value = "auto")]
    format: FormatName,

    /// The field of a JSON record that holds its text [default: text]
    #[arg(long, value_name = "FIELD")]
    text_field: Option<String>,

    /// The field of a JSON record that names it [default: path:line]
    #[arg(long, value_name = "FIELD")]
    id_field: Option<String>,

    /// Convert files that have no byte-order mark from this encoding, such as windows-1252
    #[arg(long, value_name = "LABEL")]
    encoding: Option<String>,

    /// Store bytes as they are, without unpacking or decoding
    #[arg(long, conflicts_with = "encoding")]
    raw: bool,

    /// Include hidden files, and those that .ignore, .rgignore or a repository's .gitignore name
    #[arg(long)]
    all: bool,

    /// List unreadable files and malformed records and go on, instead of stopping
    #[arg(long)]
    skip_bad: bool,
}

impl Reading {
    fn options(&self) -> InputOptions {
        let format = match self.format {
            FormatName::Auto => Format::Auto,
            FormatName::Files => Format::Files,
            FormatName::Lines => Format::Lines,
            FormatName::Jsonl => Format::JsonLines,
            FormatName::Fasta => Format::Fasta,
        };
        let options = InputOptions::new().all(self.all).raw(self.raw);
        let options = self
            .text_field
            .iter()
            .fold(options.format(format), InputOptions::text_field);
        let options = self.encoding.iter().fold(options, InputOptions::encoding);
        self.id_field.iter().fold(options, InputOptions::id_field)
    }
}

#[derive(clap::Args)]
pub struct Loading {
    #[command(flatten)]
    pub writing: Writing,

    /// Files, folders, or `-` for standard input. A name that the index has is replaced
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,

    #[command(flatten)]
    reading: Reading,
}

impl Loading {
    /// Opens or creates the index, and lets `load` commit the inputs to it.
    pub fn run(
        &self,
        options: &Options,
        load: impl FnOnce(&Index, Inputs, &Bar) -> sufdex::Result<(CommitReport, InputReport)>,
    ) -> Result<Outcome> {
        let start = Instant::now();
        let bar = Bar::new(self.writing.quiet);
        let mut inputs = Inputs::new(&self.inputs, &self.reading.options());
        if self.reading.skip_bad {
            inputs = inputs.skip_bad(|error| bar.note(&format!("Skipped {error}")));
        }
        let ((commit, input), info) = self.writing.create_or_open(options, |index| {
            let reports = load(index, inputs, &bar).map_err(with_hint)?;
            Ok((reports, writing::finish(index, &bar)?))
        })?;
        drop(bar);
        if !self.writing.quiet {
            print_summary("Loaded", &info, commit, start.elapsed());
            print_remarks(input);
        }
        Ok(Outcome::Done)
    }
}

fn with_hint(error: Error) -> Failure {
    match error {
        Error::Input { .. } => Failure::Message(format!("{error} (--skip-bad goes on past this)")),
        Error::OutOfResources(_) => {
            Failure::Message(format!("{error} (a smaller --memory may help)"))
        }
        other => other.into(),
    }
}

/// Commits all inputs in one batch.
pub fn commit_all<'a>(
    batch: Batch<'a>,
    inputs: Inputs,
    bar: &'a Bar,
) -> sufdex::Result<(CommitReport, InputReport)> {
    let mut batch = batch.on_progress(|progress| bar.show(progress));
    let input = inputs.load(&mut batch)?;
    signals::stop_if_signalled();
    Ok((batch.commit()?, input))
}

pub fn print_summary(verb: &str, info: &Info, report: CommitReport, time: Duration) {
    let seconds = time.as_secs_f64();
    let rate = match report.text_bytes {
        ..LEAST_BYTES_FOR_A_RATE => String::new(),
        bytes => format!(
            ", in {seconds:.1} s ({:.1} MB/s)",
            bytes as f64 / seconds / 1e6
        ),
    };
    output::note(&format!(
        "{verb} {}, {}{rate}. The index takes {}, in {}.",
        counted(report.documents, "document"),
        DecimalBytes(report.text_bytes),
        info::size_on_disk(info),
        counted(info.segments, "segment"),
    ));
    remark("Replaced", report.replaced, "document", "of the same name");
}

fn print_remarks(input: InputReport) {
    let skipped = |count, noun, detail| remark("Skipped", count, noun, detail);
    skipped(input.bad, "bad input", "(listed above)");
    skipped(
        input.ignored,
        "hidden or ignored path",
        "(--all includes them)",
    );
    skipped(input.links, "symbolic link", "inside folders");
    skipped(input.special, "special file", "(pipes, sockets, devices)");
    skipped(input.own, "path", "of the index itself");
    remark(
        "Renamed",
        input.renamed,
        "sequence",
        "with a repeated ID to path:ID:line",
    );
    let detail = "not valid UTF-8, byte for byte (--encoding converts legacy text)";
    remark("Stored", input.not_utf8, "document", detail);
}

fn remark(verb: &str, count: u64, noun: &str, detail: &str) {
    if count > 0 {
        output::note(&format!("{verb} {} {detail}.", counted(count, noun)));
    }
}
