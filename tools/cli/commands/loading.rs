//! What `build` and `add` share: reading inputs into a new or existing index.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use indicatif::DecimalBytes;
use sufdex::input::{Format, InputOptions, Inputs, Skipped};
use sufdex::{Batch, CommitReport, Error, Index, Info, Options};

use super::{Outcome, info};
use crate::failure::Result;
use crate::output::progress::LoadBar;
use crate::output::{self, counted};
use crate::writing::{self, Writing};

/// Below this, the rate says more about starting up than about loading.
const LEAST_BYTES_FOR_A_RATE: u64 = 1_000_000;

#[derive(Clone, Copy, clap::ValueEnum)]
enum FormatName {
    /// jsonl for a file that is named directly and ends in .jsonl or .ndjson, and else files
    Auto,
    /// Each file is a document
    Files,
    /// Each JSON record is a document
    Jsonl,
}

#[derive(clap::Args)]
pub struct Loading {
    #[command(flatten)]
    pub writing: Writing,

    /// Files, folders, or `-` for standard input. A name that the index has is replaced
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,

    /// How a file becomes documents
    #[arg(long, default_value = "auto", help_heading = "Input")]
    format: FormatName,

    /// The field of a JSON record that holds its text
    #[arg(
        long,
        value_name = "FIELD",
        default_value = "text",
        help_heading = "Input"
    )]
    text_field: String,

    /// The field of a JSON record that names it [default: path:line]
    #[arg(long, value_name = "FIELD", help_heading = "Input")]
    id_field: Option<String>,

    /// Include hidden files, and those that .ignore, .rgignore or a repository's .gitignore name
    #[arg(long, help_heading = "Input")]
    all: bool,

    /// Store bytes as they are, without unpacking or decoding (the default)
    #[arg(long, help_heading = "Input")]
    raw: bool,
}

impl Loading {
    /// Opens or creates the index, and lets `load` commit the inputs to it.
    pub fn run(
        &self,
        options: &Options,
        load: impl FnOnce(&Index, &Inputs) -> sufdex::Result<CommitReport>,
    ) -> Result<Outcome> {
        let start = Instant::now();
        let path = &self.writing.path;
        let inputs = Inputs::find(&self.inputs, &self.input_options())?;
        let had_folder = path.exists();
        let (index, is_new) = match options.create(path) {
            Err(Error::AlreadyExists { .. }) => (options.open(path)?, false),
            created => (created?, true),
        };
        let report = match load(&index, &inputs) {
            Ok(report) => report,
            Err(error) => {
                // The load's error is the one to report, whatever becomes of tidying up.
                if is_new && index.info().documents == 0 && index.destroy().is_ok() && !had_folder {
                    let _ = std::fs::remove_dir(path);
                }
                return Err(error.into());
            }
        };
        let info = writing::finish(index)?;
        if !self.writing.quiet {
            print_summary(&info, report, inputs.skipped(), start.elapsed());
        }
        Ok(Outcome::Done)
    }

    fn input_options(&self) -> InputOptions {
        let format = match self.format {
            FormatName::Auto => Format::Auto,
            FormatName::Files => Format::Files,
            FormatName::Jsonl => Format::JsonLines,
        };
        let options = InputOptions::new()
            .all(self.all)
            .exclude(&self.writing.path);
        let options = options.format(format).text_field(&self.text_field);
        self.id_field.iter().fold(options, InputOptions::id_field)
    }
}

/// Commits all inputs in one batch, with a progress bar.
pub fn commit_all(batch: Batch, inputs: &Inputs, quiet: bool) -> sufdex::Result<CommitReport> {
    let bar = LoadBar::new(inputs.bytes(), quiet);
    let mut batch = batch.on_progress(move |progress| bar.show(progress));
    inputs.load(&mut batch)?;
    batch.commit()
}

fn print_summary(info: &Info, report: CommitReport, skipped: Skipped, time: Duration) {
    let seconds = time.as_secs_f64();
    let rate = match report.text_bytes {
        ..LEAST_BYTES_FOR_A_RATE => String::new(),
        bytes => format!(
            ", in {seconds:.1} s ({:.1} MB/s)",
            bytes as f64 / seconds / 1e6
        ),
    };
    output::note(&format!(
        "Loaded {}, {}{rate}. The index takes {}.",
        counted(report.documents, "document"),
        DecimalBytes(report.text_bytes),
        info::size_on_disk(info),
    ));
    let remarks = [
        ("Replaced", report.replaced, "document", "of the same name"),
        (
            "Skipped",
            skipped.ignored,
            "hidden or ignored path",
            "(--all includes them)",
        ),
        ("Skipped", skipped.links, "symbolic link", "inside folders"),
        (
            "Skipped",
            skipped.special,
            "special file",
            "(pipes, sockets, devices)",
        ),
        ("Skipped", skipped.excluded, "path", "of the index itself"),
    ];
    for (verb, count, noun, detail) in remarks {
        if count > 0 {
            output::note(&format!("{verb} {} {detail}.", counted(count, noun)));
        }
    }
}
