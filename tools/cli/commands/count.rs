use sufdex::Index;

use super::Outcome;
use super::querying::Querying;
use crate::failure::Result;
use crate::output::Output;
use crate::patterns::{Pattern, Patterns};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    querying: Querying,

    #[command(flatten)]
    patterns: Patterns,

    /// Count each pattern's reverse complement too, for DNA or RNA
    #[arg(long)]
    both_strands: bool,
}

pub fn run(args: &Args, output: &mut Output) -> Result<Outcome> {
    let index = &args.querying.opening.open()?;
    // One for all, so that threads do not contend for its reference count.
    let snapshot = index.snapshot();
    let count = |_: &Index, pattern: &Pattern| pattern.count_in(&snapshot, args.both_strands);
    (args.querying).count_each((index, &args.patterns.read_for(index)?), output, count)
}
