use std::io::Write;
use std::path::PathBuf;
use std::time::Instant;

use sufdex::RepeatOptions;

use super::Outcome;
use crate::budget::Budget;
use crate::byte_stats::ByteStats;
use crate::failure::Result;
use crate::output::json::Record;
use crate::output::progress::Bar;
use crate::output::summary::Summary;
use crate::output::{self, Output, counted};

#[derive(clap::Args)]
pub struct Args {
    /// The index's folder, or its URL
    index: PathBuf,

    /// The length of the windows that must occur twice, in bytes or tokens
    #[arg(long, value_name = "N", default_value = "100")]
    min: usize,

    /// Leave out each window's first occurrence, so that cutting the spans keeps one copy
    #[arg(long)]
    keep_first: bool,

    /// Trim each span to whole characters of UTF-8
    #[arg(long)]
    characters: bool,

    /// Print JSON Lines: the spans, then a summary
    #[arg(long)]
    json: bool,

    /// Print no progress bar and no summary
    #[arg(short, long)]
    quiet: bool,

    #[command(flatten)]
    stats: ByteStats,

    #[command(flatten)]
    budget: Budget,

    /// Threads that sort [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
}

pub fn run(args: &Args, output: &mut Output) -> Result<Outcome> {
    let (start, bar) = (Instant::now(), Bar::new(args.quiet));
    let opening = args.budget.options().threads(args.threads.unwrap_or(0));
    let index = args
        .stats
        .count_with(opening)?
        .open_read_only(&args.index)?
        .snapshot();
    let options = RepeatOptions::new(args.min)
        .keep_first(args.keep_first)
        .characters(args.characters);
    let mut repeats = index.repeats_with_progress(&options, |progress| bar.show(progress))?;
    drop(bar);
    let (mut count, mut covered) = (0, 0);
    for repeat in &mut repeats {
        let repeat = repeat?;
        (count, covered) = (count + 1, covered + repeat.end - repeat.start);
        if args.json {
            let record = Record::of_type("span").with_bytes("name", repeat.document.name());
            record
                .with("start", repeat.start)
                .with("end", repeat.end)
                .print(output)?;
        } else {
            output.text(repeat.document.name())?;
            writeln!(output, "\t{}\t{}", repeat.start, repeat.end)?;
        }
    }
    args.stats.report();
    let (info, io, time) = (index.info(), repeats.io(), start.elapsed());
    let length = info.text_bytes / info.tokens.map_or(1, |it| it.bytes() as u64);
    if args.json {
        Summary { count, io, time }
            .to_json()
            .with_coverage(covered, length)
            .print(output)?;
    } else if !args.quiet {
        output.flush()?;
        let share = 100.0 * covered as f64 / length.max(1) as f64;
        output::note(&format!(
            "{}, which cover {share:.1}% of the text.",
            counted(count, "span")
        ));
    }
    Ok(Outcome::found_if(count > 0))
}
