use std::cmp::Reverse;
use std::io::{self, Write};

use sufdex::{Index, NextSymbols};

use super::Outcome;
use super::querying::Querying;
use crate::failure::Result;
use crate::output::{Output, records};
use crate::patterns::{Pattern, Patterns};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    querying: Querying,

    #[command(flatten)]
    patterns: Patterns,

    /// Use the longest end of each prefix that occurs
    #[arg(long)]
    back_off: bool,
}

pub fn run(args: &Args, output: &mut Output) -> Result<Outcome> {
    let index = &args.querying.open_for(&args.patterns)?;
    let prefixes = args.patterns.read_for(index)?;
    let ask = |index: &Index, prefix: &Pattern, _| {
        let answer = match args.back_off {
            true => index.back_off(prefix.symbols()),
            false => index.next_symbols(prefix.symbols()),
        };
        Ok((prefix.clone(), answer?))
    };
    // Each prefix has one line of JSON, which holds its cost too.
    let querying = args.querying.without_json_summaries();
    querying.run_each(index, &prefixes, output, ask, |(prefix, answer), output| {
        let next = &answer.value;
        if args.querying.json {
            records::next(&prefix, next)
                .with_io(answer.io)
                .print(output)?;
        } else {
            if prefixes.len() > 1 {
                output.text(&prefix.spelled())?;
                writeln!(output, ":")?;
            }
            if args.back_off {
                writeln!(
                    output,
                    "after the last {} of {}:",
                    next.used,
                    prefix.symbols().len()
                )?;
            }
            print_table(&prefix, next, output)?;
        }
        Ok((next.total(), answer.io))
    })
}

/// The most common first.
fn print_table(prefix: &Pattern, next: &NextSymbols, output: &mut Output) -> io::Result<()> {
    let shown = |&symbol: &u32| match prefix {
        Pattern::Bytes(_) => format!("'{}'", (symbol as u8).escape_ascii()),
        Pattern::Tokens(_) => symbol.to_string(),
    };
    let symbols = next
        .counts
        .iter()
        .map(|(symbol, &count)| (shown(symbol), count));
    let mut rows: Vec<_> = symbols.chain([("end".to_owned(), next.ends)]).collect();
    rows.sort_by_key(|&(_, count)| Reverse(count));
    for (symbol, count) in rows.into_iter().filter(|&(_, count)| count > 0) {
        writeln!(output, "{count}\t{symbol}")?;
    }
    Ok(())
}
