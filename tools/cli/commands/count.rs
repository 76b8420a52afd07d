use std::io::Write;
use std::time::Instant;

use sufdex::{Answer, FieldValue, Index, IoCounts};

use super::Outcome;
use super::querying::Querying;
use crate::failure::{Failure, Result};
use crate::filtering::{self, Filtering};
use crate::loosening::Finding;
use crate::output::{Output, records};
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

    #[command(flatten)]
    filtering: Filtering,

    /// Count the documents that have a hit
    #[arg(long, help_heading = filtering::HEADING)]
    documents: bool,

    /// Print each value of this field, and its count
    #[arg(long, value_name = "NAME", help_heading = filtering::HEADING)]
    by: Option<String>,
}

pub fn run(args: &Args, output: &mut Output) -> Result<Outcome> {
    let index = &args.querying.open_for(&args.patterns)?;
    // One for all, so that threads do not contend for its reference count.
    let snapshot = args.querying.choose(index, &args.filtering)?;
    let patterns = args.patterns.read_for(index)?;
    args.finding
        .loosening
        .warn_of_iupac(&snapshot, patterns.iter().filter_map(Pattern::bytes))?;
    let options = &args.finding.options().one_per_document(args.documents);
    if let Some(field) = &args.by {
        if patterns.len() > 1 && !args.querying.json {
            return Err(Failure::Message(
                "with several patterns, --by needs --json to tell their counts apart".into(),
            ));
        }
        filtering::warn_if_unfilled(index, [&field[..]]);
        let count =
            |_: &Index, pattern: &Pattern, _| snapshot.count_by(pattern.symbols(), field, options);
        return args
            .querying
            .run_each(index, &patterns, output, count, |groups, output| {
                print_groups(groups, args.querying.json, output)
            });
    }
    if !args.finding.is_plain()
        || args.documents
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

fn print_groups(
    groups: Answer<Vec<(Option<FieldValue>, u64)>>,
    is_json: bool,
    output: &mut Output,
) -> Result<(u64, IoCounts)> {
    for (value, count) in &groups.value {
        if is_json {
            records::group(value.as_ref(), *count).print(output)?;
        } else {
            output.column(
                value
                    .as_ref()
                    .map_or("null".into(), FieldValue::to_string)
                    .as_bytes(),
            )?;
            writeln!(output, "\t{count}")?;
        }
    }
    Ok((groups.value.iter().map(|it| it.1).sum(), groups.io))
}
