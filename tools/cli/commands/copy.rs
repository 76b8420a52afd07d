use std::path::PathBuf;
use std::time::Instant;

use indicatif::DecimalBytes;
use sufdex::{Copier, Options};

use super::Outcome;
use crate::byte_stats::ByteStats;
use crate::failure::{Failure, Result};
use crate::output::json::Record;
use crate::output::progress::Bar;
use crate::output::{self, Output, counted};
use crate::sys::signals;

#[derive(clap::Args)]
pub struct Args {
    /// The index's folder, or its URL
    index: PathBuf,

    /// Where the copy goes. It must be missing or empty
    folder: PathBuf,

    /// Print the copy's numbers of documents and bytes as JSON
    #[arg(long)]
    json: bool,

    /// Print no progress bar and no summary
    #[arg(short, long)]
    quiet: bool,

    #[command(flatten)]
    stats: ByteStats,
}

pub fn run(args: &Args, output: &mut Output) -> Result<Outcome> {
    let start = Instant::now();
    let bar = Bar::new(args.quiet);
    let options = args.stats.count_with(Options::new().pin_bytes(0))?;
    let index = options.open_read_only(&args.index)?;
    let had_folder = args.folder.exists();
    let copier = Copier::new(&args.folder).on_progress(|it| bar.show(it));
    let copied = signals::cancelling(|| {
        let copied = copier.copy(&index);
        if copied.is_err() && !had_folder {
            let _ = std::fs::remove_dir(&args.folder);
        }
        copied.map_err(|error| Failure::Message(error.to_string()))
    });
    bar.clear();
    args.stats.report();
    let report = copied?;
    if args.json {
        Record::default()
            .with("documents", report.documents)
            .with("disk_bytes", report.disk_bytes)
            .print(output)?;
    } else if !args.quiet {
        output::note(&format!(
            "Copied {}, {}, in {:.1} s.",
            counted(report.documents, "document"),
            DecimalBytes(report.disk_bytes),
            start.elapsed().as_secs_f64(),
        ));
    }
    Ok(Outcome::Done)
}
