use sufdex::Index;

use super::Outcome;
use super::querying::Querying;
use crate::failure::Result;
use crate::output::Output;
use crate::patterns::Patterns;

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
    let patterns = args.patterns.read()?;
    let count = |index: &Index, pattern: &Vec<u8>| match args.both_strands {
        true => index.count_both_strands(pattern),
        false => index.count(pattern),
    };
    args.querying.count_each(&patterns, output, count)
}
