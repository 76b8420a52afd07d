use std::io::Write;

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
    texts: Patterns,
}

pub fn run(args: &Args, output: &mut Output) -> Result<Outcome> {
    let index = &args.querying.open()?;
    for text in args.texts.read_for(index)? {
        args.querying
            .measure(index, "symbol", output, |index, output| {
                let mut each = index.probabilities(text.symbols())?;
                for (found, offset) in each.by_ref().zip(0_u64..) {
                    let found = found?;
                    let (value, count, of, used) =
                        (found.value(), found.count, found.context_count, found.used);
                    match args.querying.json {
                        true => Record::of_type("probability")
                            .with("offset", offset)
                            .with("probability", value)
                            .with("count", count)
                            .with("context_count", of)
                            .with("used", used)
                            .print(output)?,
                        false => writeln!(
                            output,
                            "{offset}\t{value:.6}\t{count} of {of}, after {used}"
                        )?,
                    }
                }
                Ok((text.symbols().len() as u64, each.io()))
            })?;
    }
    Ok(Outcome::Done)
}
