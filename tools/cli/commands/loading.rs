//! What `build` and `add` share: reading inputs into a new or existing index.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use indicatif::DecimalBytes;
use sufdex::input::{InputReport, Inputs};
use sufdex::{Batch, CommitReport, Error, Index, Info, Options};

use super::{Outcome, info};
use crate::failure::{Failure, Result};
use crate::output::progress::Bar;
use crate::output::{self, counted, remark};
use crate::reading::{self, Reading};
use crate::sys::signals;
use crate::writing::{self, Writing};

/// Below this, the rate says more about starting up than about loading.
const LEAST_BYTES_FOR_A_RATE: u64 = 1_000_000;

#[derive(clap::Args)]
pub struct Loading {
    #[command(flatten)]
    pub writing: Writing,

    /// Files, folders, URLs, or `-` for standard input. A name that the index has is replaced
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
        let inputs = self.reading.inputs(&self.inputs, |line| bar.note(line));
        let ((commit, input), info) = self.writing.create_or_open(options, |index| {
            let reports = load(index, inputs, &bar).map_err(with_hint)?;
            Ok((reports, writing::finish(index, &bar)))
        })?;
        drop(bar);
        if !self.writing.quiet {
            print_summary("Loaded", &info, commit, start.elapsed());
            reading::print_remarks(input);
        }
        Ok(Outcome::Done)
    }
}

fn with_hint(error: Error) -> Failure {
    match error {
        Error::Input { .. } => Failure::Message(format!("{error} (--skip-bad goes on past this)")),
        Error::OutOfResources { .. } => {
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
