use std::io::{self, Write};
use std::num::{NonZeroU64, NonZeroUsize};

use sufdex::{Hit, IoCounts, Results, Snapshot, Strand};

use super::Outcome;
use super::querying::Querying;
use crate::excerpt::Around;
use crate::failure::Result;
use crate::filtering::{Filtering, any_seed};
use crate::loosening::Finding;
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

    /// Stop after any N hits of each pattern, reading no more than those take. They are no fair sample
    #[arg(long, value_name = "N")]
    limit: Option<NonZeroUsize>,

    /// Print N distinct hits of each pattern, drawn evenly from all
    #[arg(long, value_name = "N", conflicts_with_all = ["limit", "unsorted"])]
    sample: Option<NonZeroU64>,

    /// The same seed gives the same sample [default: a new one each time]
    #[arg(long, value_name = "S", requires = "sample")]
    seed: Option<u64>,

    /// Print six columns of BED: the sequence's ID, start, end, pattern, errors and strand
    #[arg(long, conflicts_with_all = ["json", "around"])]
    bed: bool,

    /// Also print each hit's text, and N bytes or tokens from before and after it
    #[arg(long, value_name = "N")]
    around: Option<u64>,

    /// Say which pattern each hit is for [default: with several, in JSON, on a terminal, and for inexact matches]
    #[arg(long)]
    with_pattern: bool,

    #[command(flatten)]
    finding: Finding,

    /// Add the metadata of each hit's document to its JSON
    #[arg(long, requires = "json")]
    meta: bool,

    #[command(flatten)]
    filtering: Filtering,
}

struct Listing {
    pattern: Pattern,
    /// The hits that were listed ahead of their turn, what it cost to decide that, and the other hits.
    ahead: Vec<Hit>,
    io: IoCounts,
    rest: Results<Hit>,
}

struct Printer<'a> {
    args: &'a Args,
    around: Option<Around>,
    names_patterns: bool,
}

pub fn run(args: &Args, output: &mut Output) -> Result<Outcome> {
    let index = &args.querying.open_for(&args.patterns)?;
    let patterns = args.patterns.read_for(index)?;
    let snapshot = &args.querying.choose(index, &args.filtering)?;
    args.finding
        .loosening
        .warn_of_iupac(snapshot, patterns.iter().filter_map(Pattern::bytes))?;
    // Programs that read plain hits from a pipe count on their columns.
    let may_add_a_column = args.querying.json
        || output.is_terminal()
        || !args.finding.is_plain()
        || args.around.is_some();
    let has_several = patterns.iter().any(|it| *it != patterns[0]);
    let printer = Printer {
        args,
        around: args.around.map(|len| Around {
            len,
            wants_characters: true,
            tokens: index.kind().tokens(),
        }),
        names_patterns: args.with_pattern || has_several && may_add_a_column,
    };
    args.querying.run_each(
        index,
        &patterns,
        output,
        |_, pattern, will_wait| start(args, snapshot, pattern, will_wait),
        |listing, output| printer.print_all(listing, output),
    )
}

impl Args {
    fn limit(&self) -> usize {
        self.limit.map_or(usize::MAX, usize::from)
    }
}

fn start(
    args: &Args,
    index: &Snapshot,
    pattern: &Pattern,
    will_wait: bool,
) -> sufdex::Result<Listing> {
    let mut options = args
        .finding
        .options()
        .sorted(!args.unsorted && args.limit.is_none());
    if let Some(hits) = args.sample {
        options = options.sample(hits.get(), args.seed.unwrap_or_else(any_seed));
    }
    let mut rest = index.locate_with(pattern.symbols(), &options)?;
    // Counting inexact hits would take as long as listing them.
    let count = (will_wait && args.finding.is_plain() && args.sample.is_none())
        .then(|| index.count_with(pattern.symbols(), &options))
        .transpose()?;
    let most = match &count {
        Some(count) if count.value > MOST_WAITING_HITS => 0,
        _ => args
            .limit()
            .min(usize::from(will_wait) * (MOST_WAITING_HITS as usize + 1)),
    };
    Ok(Listing {
        pattern: pattern.clone(),
        ahead: rest.by_ref().take(most).collect::<sufdex::Result<_>>()?,
        io: count.map(|count| count.io).unwrap_or_default(),
        rest,
    })
}

impl Printer<'_> {
    fn print_all(&self, listing: Listing, output: &mut Output) -> Result<(u64, IoCounts)> {
        let Listing {
            pattern,
            ahead,
            mut io,
            mut rest,
        } = listing;
        let mut count = 0;
        for hit in ahead
            .into_iter()
            .map(Ok)
            .chain(&mut rest)
            .take(self.args.limit())
        {
            count += 1;
            self.print(&hit?, &pattern, &mut io, output)?;
        }
        Ok((count, io + rest.io()))
    }

    fn print(
        &self,
        hit: &Hit,
        pattern: &Pattern,
        io: &mut IoCounts,
        output: &mut Output,
    ) -> Result<()> {
        if self.args.bed {
            let id = hit.document.name_in_file()?;
            *io += id.io;
            output.column(&id.value)?;
            write!(output, "\t{}\t{}\t", hit.offset, hit.end)?;
            output.column(&pattern.spelled())?;
            return Ok(writeln!(
                output,
                "\t{}\t{}",
                hit.errors.unwrap_or(0),
                hit.strand.unwrap_or(Strand::Forward)
            )?);
        }
        let pattern = Some(pattern).filter(|_| self.names_patterns);
        if self.args.querying.json {
            let record = pattern.into_iter().fold(records::hit(hit), |record, it| {
                record.with_symbols("pattern", it)
            });
            let mut record = record.with_meta(&hit.document, self.args.meta, io)?;
            if let Some(around) = self.around {
                record = around.add_text_and_sides(record, hit, io)?;
            }
            return Ok(record.print(output)?);
        }
        print_place(hit, output)?;
        let excerpt = self
            .around
            .map(|it| it.read_with_sides(hit, io))
            .transpose()?;
        for column in pattern.into_iter().chain(excerpt.iter().flatten()) {
            output.write_all(b"\t")?;
            output.column(&column.spelled())?;
        }
        Ok(writeln!(output)?)
    }
}

pub fn print_place(hit: &Hit, output: &mut Output) -> io::Result<()> {
    output.text(hit.document.name())?;
    write!(output, "\t{}", hit.offset)?;
    hit.strand
        .map_or(Ok(()), |strand| write!(output, "\t{strand}"))
}
