use std::io::Write;
use std::num::NonZeroUsize;

use super::Outcome;
use super::querying::Querying;
use crate::failure::Result;
use crate::output::Output;
use crate::output::json::Record;
use crate::patterns::Patterns;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    querying: Querying,

    #[command(flatten)]
    patterns: Patterns,

    /// Print hits as they are found, not by document and offset
    #[arg(long)]
    unsorted: bool,

    /// Stop after any N hits of each pattern, reading no more than those take
    #[arg(long, value_name = "N")]
    limit: Option<NonZeroUsize>,
}

pub fn run(args: &Args, output: &mut Output) -> Result<Outcome> {
    let patterns = args.patterns.read()?;
    (args.querying).run(&patterns, "hit", output, |index, pattern, output| {
        let mut hits = match args.unsorted || args.limit.is_some() {
            true => index.locate(pattern)?,
            false => index.locate_sorted(pattern)?,
        };
        let mut count = 0;
        for hit in hits
            .by_ref()
            .take(args.limit.map_or(usize::MAX, usize::from))
        {
            let hit = hit?;
            count += 1;
            if args.querying.json {
                let record = Record::of_type("hit").with_bytes("name", hit.document.name());
                record.with("offset", hit.offset).print(output)?;
            } else {
                output.text(hit.document.name())?;
                writeln!(output, "\t{}", hit.offset)?;
            }
        }
        Ok((count, hits.io()))
    })
}
