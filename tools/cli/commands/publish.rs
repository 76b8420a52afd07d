use std::path::PathBuf;
use std::time::{Duration, Instant};

use indicatif::DecimalBytes;
use sufdex::Options;
use sufdex::remote::Publisher;

use super::Outcome;
use crate::byte_stats::ByteStats;
use crate::failure::Result;
use crate::output::json::Record;
use crate::output::progress::Bar;
use crate::output::{self, Output, counted};
use crate::writing::seconds;

#[derive(clap::Args)]
pub struct Args {
    /// The index's folder
    index: PathBuf,

    /// Where readers will find it: s3://, gs:// or az://
    url: String,

    /// Keep replaced files this long, for readers that have not refreshed [default: 86400]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    grace: Option<Duration>,

    /// Replace the URL's index even if that loses commits
    #[arg(long)]
    force: bool,

    /// Print the numbers of uploaded, kept and deleted files as JSON
    #[arg(long)]
    json: bool,

    /// Print no progress bar and no summary
    #[arg(short, long)]
    quiet: bool,

    #[command(flatten)]
    stats: ByteStats,
}

pub fn run(args: &Args, output: &mut Output) -> Result<Outcome> {
    let (start, bar) = (Instant::now(), Bar::new(args.quiet));
    let publisher = Publisher::new(&args.url)?.on_progress(|progress| bar.show(progress));
    let publisher = args.grace.into_iter().fold(publisher, Publisher::grace);
    let options = args.stats.count_with(Options::new().pin_bytes(0))?;
    let index = options.open_read_only(&args.index)?;
    let published = publisher.force(args.force).publish(&index.snapshot());
    bar.clear();
    args.stats.report();
    let report = published?;
    if args.json {
        Record::default()
            .with("uploaded", report.uploaded)
            .with("uploaded_bytes", report.uploaded_bytes)
            .with("kept", report.kept)
            .with("deleted", report.deleted)
            .print(output)?;
    } else if !args.quiet {
        output::note(&format!(
            "Published in {:.1} s: {} uploaded ({}), {} there already, {} deleted.",
            start.elapsed().as_secs_f64(),
            counted(report.uploaded, "file"),
            DecimalBytes(report.uploaded_bytes),
            report.kept,
            report.deleted,
        ));
    }
    Ok(Outcome::Done)
}
