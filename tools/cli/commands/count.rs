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
}

pub fn run(args: &Args, output: &mut Output) -> Result<Outcome> {
    let patterns = args.patterns.read()?;
    args.querying
        .count_each(&patterns, output, |index, pattern| index.count(pattern))
}
