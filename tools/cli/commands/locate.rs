use std::io::{self, Write};
use std::num::NonZeroUsize;

use sufdex::{Hit, Index, IoCounts, LocateOptions, Results};

use super::Outcome;
use super::querying::Querying;
use crate::failure::Result;
use crate::output::{Output, records};
use crate::patterns::{Pattern, Patterns};

/// A pattern with more hits is listed in its turn, so that the answers that wait stay small.
const MOST_WAITING_HITS: u64 = 1000;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    querying: Querying,

    #[command(flatten)]
    patterns: Patterns,

    /// Print hits as they are found, not by document and offset
    #[arg(long)]
    unsorted: bool,

    /// Stop after any N hits of each pattern, reading no more than those take
    #[arg(long, value_name = "N")]
    limit: Option<NonZeroUsize>,

    /// Find each pattern's reverse complement too, and say which strand has each hit
    #[arg(long)]
    both_strands: bool,

    /// Add the metadata of each hit's document to its JSON
    #[arg(long, requires = "json")]
    meta: bool,
}

/// Hits that were listed ahead of their turn, what it cost to decide that, and the other hits.
type Listing = (Vec<Hit>, IoCounts, Results<Hit>);

pub fn run(args: &Args, output: &mut Output) -> Result<Outcome> {
    let index = &args.querying.open()?;
    args.querying.run_each(
        index,
        &args.patterns.read_for(index)?,
        output,
        |index, pattern, will_wait| start(args, index, pattern, will_wait),
        |listing, output| print(args, listing, output),
    )
}

impl Args {
    fn limit(&self) -> usize {
        self.limit.map_or(usize::MAX, usize::from)
    }
}

fn start(
    args: &Args,
    index: &Index,
    pattern: &Pattern,
    will_wait: bool,
) -> sufdex::Result<Listing> {
    let options = LocateOptions::new()
        .sorted(!args.unsorted && args.limit.is_none())
        .both_strands(args.both_strands);
    let mut hits = index.locate_with(pattern.symbols(), &options)?;
    let count = || pattern.count_in(&index.snapshot(), args.both_strands);
    let count = will_wait.then(count).transpose()?;
    let is_small = count
        .as_ref()
        .is_some_and(|count| count.value <= MOST_WAITING_HITS);
    let ahead = hits.by_ref().take(if is_small { args.limit() } else { 0 });
    let ahead = ahead.collect::<sufdex::Result<_>>()?;
    Ok((ahead, count.map(|count| count.io).unwrap_or_default(), hits))
}

fn print(
    args: &Args,
    (ahead, mut io, mut rest): Listing,
    output: &mut Output,
) -> Result<(u64, IoCounts)> {
    let mut count = 0;
    for hit in ahead
        .into_iter()
        .map(Ok)
        .chain(&mut rest)
        .take(args.limit())
    {
        let hit = hit?;
        count += 1;
        if args.querying.json {
            (records::hit(&hit).with_meta(&hit.document, args.meta, &mut io)?).print(output)?;
        } else {
            print_hit(&hit, output)?;
        }
    }
    io += rest.io();
    Ok((count, io))
}

pub fn print_hit(hit: &Hit, output: &mut Output) -> io::Result<()> {
    output.text(hit.document.name())?;
    match hit.strand {
        Some(strand) => writeln!(output, "\t{}\t{strand}", hit.offset),
        None => writeln!(output, "\t{}", hit.offset),
    }
}
