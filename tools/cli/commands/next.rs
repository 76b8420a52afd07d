use std::cmp::Reverse;
use std::io::{self, Write};

use sufdex::NextBytes;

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
}

pub fn run(args: &Args, output: &mut Output) -> Result<Outcome> {
    let prefixes = args.patterns.read()?;
    // Each prefix has one line of JSON, which holds its cost too.
    let querying = args.querying.without_json_summaries();
    querying.run_each(
        &prefixes,
        output,
        |index, prefix, _| Ok((prefix.to_vec(), index.next_bytes(prefix)?)),
        |(prefix, answer), output| {
            match args.querying.json {
                true => to_json(&answer.value)
                    .with_bytes("prefix", &prefix)
                    .with_io(answer.io)
                    .print(output)?,
                false => print_table(
                    &answer.value,
                    (prefixes.len() > 1).then_some(&prefix),
                    output,
                )?,
            }
            Ok((answer.value.total(), answer.io))
        },
    )
}

fn to_json(next: &NextBytes) -> Record {
    let add = |bytes: Record, (byte, count): (u8, u64)| bytes.with(&byte.to_string(), count);
    Record::of_type("next")
        .with_record("bytes", next.bytes().fold(Record::default(), add))
        .with("ends", next.ends())
        .with("count", next.total())
}

/// The most common first.
fn print_table(next: &NextBytes, heading: Option<&[u8]>, output: &mut Output) -> io::Result<()> {
    let bytes = next
        .bytes()
        .map(|(byte, count)| (format!("'{}'", byte.escape_ascii()), count));
    let mut rows: Vec<_> = bytes.chain([("end".to_owned(), next.ends())]).collect();
    rows.sort_by_key(|&(_, count)| Reverse(count));
    if let Some(prefix) = heading {
        output.text(prefix)?;
        writeln!(output, ":")?;
    }
    for (byte, count) in rows.into_iter().filter(|&(_, count)| count > 0) {
        writeln!(output, "{count}\t{byte}")?;
    }

    Ok(())
}
