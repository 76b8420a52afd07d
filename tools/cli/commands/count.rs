use std::time::Instant;

use sufdex::Index;

use super::Outcome;
use super::querying::Querying;
use crate::failure::Result;
use crate::loosening::Finding;
use crate::output::Output;
use crate::patterns::{Pattern, Patterns};

/// Counts that share their pages have no times of their own, so each is given the mean of so many.
const PATTERNS_TIMED_TOGETHER: usize = 1 << 18;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    querying: Querying,

    #[command(flatten)]
    patterns: Patterns,

    #[command(flatten)]
    finding: Finding,
}

pub fn run(args: &Args, output: &mut Output) -> Result<Outcome> {
    let index = &args.querying.open()?;
    // One for all, so that threads do not contend for its reference count.
    let snapshot = index.snapshot();
    let patterns = args.patterns.read_for(index)?;
    args.finding
        .loosening
        .warn_of_iupac(&snapshot, patterns.iter().filter_map(Pattern::bytes))?;
    let options = &args.finding.options();
    if !args.finding.is_plain()
        || snapshot.is_remote()
        || args.querying.runs_in_turn(patterns.len())
    {
        let count = |_: &Index, pattern: &Pattern| snapshot.count_with(pattern.symbols(), options);
        return args.querying.count_each(index, &patterns, output, count);
    }
    let mut found = false;
    for patterns in patterns.chunks(PATTERNS_TIMED_TOGETHER) {
        let start = Instant::now();
        let symbols = patterns.iter().map(Pattern::symbols);
        let answers = match args.finding.loosening.both_strands {
            true => Vec::from_iter(snapshot.count_many_with(symbols, options)),
            false => Vec::from_iter(snapshot.count_many(symbols)),
        };
        let time = start.elapsed() / patterns.len() as u32;
        for answer in answers {
            found |= args.querying.print_count(answer?, time, output)?;
        }
    }
    Ok(Outcome::found_if(found))
}
