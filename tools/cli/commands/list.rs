use std::io::Write;
use std::time::Instant;

use super::Outcome;
use crate::failure::Result;
use crate::filtering::{self, Filtering, Sorting};
use crate::opening::Opening;
use crate::output::Output;
use crate::output::json::Record;
use crate::output::summary::Summary;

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

    #[command(flatten)]
    filtering: Filtering,

    #[command(flatten)]
    sorting: Sorting,
}

pub fn run(args: &Args, output: &mut Output) -> Result<Outcome> {
    let index = args.opening.open()?;
    let start = Instant::now();
    let tokens = index.kind().tokens();
    let chosen = args.filtering.apply(&index)?;
    let mut documents = chosen.value.documents_sorted(&args.sorting.sort())?;
    filtering::warn_if_unfilled(&index, args.sorting.field());
    let mut io = chosen.io;
    let mut count = 0;
    for document in documents.by_ref().take(args.sorting.limit() as usize) {
        let document = document?;
        count += 1;
        if args.json {
            let record = Record::of_type("document").with_bytes("name", document.name());
            let record = match tokens {
                Some(width) => record
                    .with("bytes", document.len() * width.bytes() as u64)
                    .with("tokens", document.len()),
                None => record.with("bytes", document.len()),
            };
            (record.with_meta(&document, args.meta, &mut io)?).print(output)?;
        } else {
            output.text(document.name())?;
            output.write_all(if args.null { b"\0" } else { b"\n" })?;
        }
    }
    if args.json && args.sorting.limit.is_some() {
        let next = documents.cursor()?;
        let summary = Summary {
            count,
            io: io + documents.io(),
            time: start.elapsed(),
        };
        summary.to_json().with_next(next.as_ref()).print(output)?;
    }
    Ok(Outcome::found_if(
        count > 0 || args.filtering.conditions.is_empty(),
    ))
}
