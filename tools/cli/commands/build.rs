use std::path::PathBuf;
use std::time::{Duration, Instant};

use indicatif::DecimalBytes;
use sufdex::input::{InputOptions, Inputs, Skipped};
use sufdex::{Error, Index, LoadReport, Options};

use super::{Outcome, info};
use crate::failure::Result;
use crate::output::progress::LoadBar;
use crate::output::{self, counted};
use crate::size;

#[derive(clap::Args)]
pub struct Args {
    /// The index's folder. It is created if it is missing or empty
    index: PathBuf,

    /// Files, folders, or `-` for standard input. A name that the index has is replaced
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,

    /// Include hidden files, and those that .gitignore, .ignore or .rgignore name
    #[arg(long)]
    all: bool,

    /// Store bytes as they are, without unpacking or decoding (the default)
    #[arg(long)]
    raw: bool,

    /// Page size of a new index: a power of two from 1K to 128K [default: 4K]
    #[arg(long, value_name = "SIZE", value_parser = size::parse)]
    page_size: Option<u64>,

    /// Start a new segment after this much text; each takes 7 times that in memory [default: 1G]
    #[arg(long, value_name = "SIZE", value_parser = size::parse)]
    segment_size: Option<u64>,

    /// Threads to use [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,

    /// Print no progress bar and no summary
    #[arg(short, long)]
    quiet: bool,
}

pub fn run(args: &Args) -> Result<Outcome> {
    let start = Instant::now();
    let input_options = InputOptions::new().all(args.all).exclude(&args.index);
    let inputs = Inputs::find(&args.inputs, &input_options)?;

    let had_folder = args.index.exists();
    let options = index_options(args);
    let (index, is_new) = match options.create(&args.index) {
        Err(Error::AlreadyExists { .. }) => (options.open(&args.index)?, false),
        created => (created?, true),
    };
    match load(&index, &inputs, args.quiet) {
        Ok(_) if args.quiet => {}
        Ok(report) => print_summary(&index, report, inputs.skipped(), start.elapsed()),
        Err(error) => {
            // The load's error is the one to report, whatever becomes of tidying up.
            if is_new && index.destroy().is_ok() && !had_folder {
                let _ = std::fs::remove_dir(&args.index);
            }
            return Err(error.into());
        }
    }
    Ok(Outcome::Done)
}

fn index_options(args: &Args) -> Options {
    let mut options = Options::new().threads(args.threads.unwrap_or(0));
    if let Some(bytes) = args.page_size {
        options = options.page_size(bytes as usize);
    }
    if let Some(bytes) = args.segment_size {
        options = options.segment_bytes(bytes);
    }
    options
}

pub fn load(index: &Index, inputs: &Inputs, quiet: bool) -> sufdex::Result<LoadReport> {
    let bar = LoadBar::new(inputs.bytes(), quiet);
    let mut loader = index.loader()?.on_progress(|progress| bar.show(progress));
    inputs.load(&mut loader)?;
    loader.commit()
}

fn print_summary(index: &Index, report: LoadReport, skipped: Skipped, time: Duration) {
    let seconds = time.as_secs_f64();
    output::note(&format!(
        "Loaded {}, {}, in {seconds:.1} s ({:.1} MB/s). The index takes {}.",
        counted(report.documents, "document"),
        DecimalBytes(report.text_bytes),
        report.text_bytes as f64 / seconds / 1e6,
        info::size_on_disk(&index.info()),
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
