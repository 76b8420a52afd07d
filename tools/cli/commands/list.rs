use std::io::Write;

use super::Outcome;
use crate::failure::Result;
use crate::opening::Opening;
use crate::output::Output;
use crate::output::json::Record;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    opening: Opening,

    /// Print JSON Lines, with each document's size
    #[arg(long)]
    json: bool,

    /// Add each document's metadata to its JSON
    #[arg(long, requires = "json")]
    meta: bool,

    /// End each name with a zero byte instead of a newline
    #[arg(short = '0', long, conflicts_with = "json")]
    null: bool,
}

pub fn run(args: &Args, output: &mut Output) -> Result<Outcome> {
    let index = args.opening.open()?;
    let tokens = index.kind().tokens();
    for document in index.documents() {
        let document = document?;
        if args.json {
            let record = Record::of_type("document").with_bytes("name", document.name());
            let record = match tokens {
                Some(width) => record
                    .with("bytes", document.len() * width.bytes() as u64)
                    .with("tokens", document.len()),
                None => record.with("bytes", document.len()),
            };
            (record.with_meta(&document, args.meta, &mut Default::default())?).print(output)?;
        } else {
            output.text(document.name())?;
            output.write_all(if args.null { b"\0" } else { b"\n" })?;
        }
    }
    Ok(Outcome::Done)
}
