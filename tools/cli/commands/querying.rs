//! What the commands that query share: opening the index, running queries, and reporting their
//! cost.

use std::io::Write;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use sufdex::{Answer, Cursor, Index, IoCounts, Snapshot};

use super::Outcome;
use crate::failure::Result;
use crate::filtering::Filtering;
use crate::opening::Opening;
use crate::output::summary::Summary;
use crate::output::{self, Output};
use crate::patterns::Patterns;
use crate::trace::Trace;

/// Fewer patterns than this run in turn, so that what each reads does not vary. Remote ones would
/// take too long.
const LEAST_BATCH: usize = 32;

#[derive(Clone, clap::Args)]
pub struct Querying {
    #[command(flatten)]
    opening: Opening,

    /// Print JSON Lines: the results, then a summary for each query
    #[arg(long)]
    pub json: bool,

    /// Print each query's page reads and time on standard error
    #[arg(long)]
    stats: bool,

    /// Empty the buffer pool before each query, and run them in turn
    #[arg(long, help_heading = "Paging")]
    cold: bool,

    /// Run the queries one at a time, in the order given, through the one pool
    #[arg(long, help_heading = "Paging")]
    in_order: bool,

    /// Write every page request to FILE as a line of JSON. This implies --in-order
    #[arg(long = "trace", value_name = "FILE", help_heading = "Paging")]
    trace_path: Option<PathBuf>,

    #[arg(skip)]
    trace: OnceLock<Arc<Trace>>,

    #[arg(skip)]
    additions: Arc<Mutex<Additions>>,
}

/// What the next summary has beside its own query's figures.
#[derive(Default)]
struct Additions {
    io: IoCounts,
    /// For results with a limit, the cursor after them, if they have not ended.
    next: Option<Option<Cursor>>,
}

impl Querying {
    pub fn without_json_summaries(&self) -> Self {
        Self {
            json: false,
            ..self.clone()
        }
    }

    pub fn open(&self) -> Result<Index> {
        self.open_as(&self.opening)
    }

    pub fn open_for(&self, patterns: &Patterns) -> Result<Index> {
        match patterns.are_few() {
            true => self.open_for_few(&self.opening),
            false => self.open(),
        }
    }

    pub fn open_for_one_search(&self, reads_pages_once: bool) -> Result<Index> {
        match reads_pages_once {
            true => self.open_for_few(&self.opening.with_small_pool()),
            false => self.open_for_few(&self.opening),
        }
    }

    /// Page reads that are shown are those of an index that stays open, with its pinned pages.
    fn open_for_few(&self, opening: &Opening) -> Result<Index> {
        match self.json || self.stats || self.trace_path.is_some() {
            true => self.open_as(opening),
            false => self.open_as(&opening.without_pins()),
        }
    }

    fn open_as(&self, opening: &Opening) -> Result<Index> {
        let mut options = opening.options();
        if let Some(path) = &self.trace_path {
            let created = Arc::new(Trace::create(path)?);
            let trace = Arc::clone(self.trace.get_or_init(|| created));
            let is_remote = opening.is_url();
            options = options.trace_pages(move |visit| trace.add(visit, is_remote));
        }
        opening.open_with(&options)
    }

    /// The documents that queries are to see. What choosing them reads counts for the first query.
    pub fn choose(&self, index: &Index, filtering: &Filtering) -> Result<Snapshot> {
        let chosen = filtering.apply(index)?;
        self.additions().io += chosen.io;
        Ok(chosen.value)
    }

    /// For the summary of results that have a limit.
    pub fn go_on_from(&self, next: Option<Cursor>) {
        self.additions().next = Some(next);
    }

    fn additions(&self) -> MutexGuard<'_, Additions> {
        self.additions
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }

    /// The pages that the next summary has yet to count.
    pub fn take_io(&self) -> IoCounts {
        std::mem::take(&mut self.additions().io)
    }

    /// For the start of each query that runs in its turn.
    pub fn prepare(&self, index: &Index) {
        if self.cold {
            index.clear_pool();
        }
    }

    pub fn end_trace_of_query(&self) -> Result<()> {
        self.trace.get().map_or(Ok(()), |it| it.end_query())
    }

    /// For the end of each query.
    pub fn finish(&self, summary: &Summary, noun: &str, output: &mut Output) -> Result<()> {
        self.end_trace_of_query()?;
        if self.stats {
            output.flush()?;
            output::note(&summary.to_text(noun));
        }
        Ok(())
    }

    /// Runs a query and returns whether it found anything. `query` prints its results, and returns
    /// their number and cost. `noun` is what it counts.
    pub fn measure(
        &self,
        index: &Index,
        noun: &str,
        output: &mut Output,
        query: impl FnOnce(&Index, &mut Output) -> Result<(u64, IoCounts)>,
    ) -> Result<bool> {
        self.prepare(index);
        self.summarize(noun, Duration::ZERO, output, |output| query(index, output))
    }

    pub fn runs_in_turn(&self, queries: usize) -> bool {
        let least_batch = if self.opening.is_url() {
            2
        } else {
            LEAST_BATCH
        };
        self.cold || self.in_order || self.trace_path.is_some() || queries < least_batch
    }

    /// For each pattern, `ask` does what can be done on any thread, and `print` does the rest in
    /// order. `ask` is told whether its answer will wait among many.
    pub fn run_each<P: Sync, T: Send>(
        &self,
        index: &Index,
        patterns: &[P],
        output: &mut Output,
        ask: impl Fn(&Index, &P, bool) -> sufdex::Result<T> + Sync,
        print: impl Fn(T, &mut Output) -> Result<(u64, IoCounts)>,
    ) -> Result<Outcome> {
        let mut found = false;
        if self.runs_in_turn(patterns.len()) {
            for pattern in patterns {
                found |= self.measure(index, "hit", output, |index, output| {
                    print(ask(index, pattern, false)?, output)
                })?;
            }
            return Ok(Outcome::found_if(found));
        }
        let timed = |index: &Index, pattern: &P| {
            let start = Instant::now();
            (ask(index, pattern, true), start.elapsed())
        };
        for (answer, time) in index.map_patterns(patterns, timed) {
            found |= self.summarize("hit", time, output, |output| print(answer?, output))?;
        }
        Ok(Outcome::found_if(found))
    }

    /// Prints what `count` gives for each pattern.
    pub fn count_each<P: Sync>(
        &self,
        index: &Index,
        patterns: &[P],
        output: &mut Output,
        count: impl Fn(&Index, &P) -> sufdex::Result<Answer<u64>> + Sync,
    ) -> Result<Outcome> {
        let ask = |index: &Index, pattern: &P, _| count(index, pattern);
        let print = |answer, output: &mut Output| self.print_number(answer, output);
        self.run_each(index, patterns, output, ask, print)
    }

    /// Prints a count that took so much `time`, and returns whether it found anything.
    pub fn print_count(
        &self,
        answer: Answer<u64>,
        time: Duration,
        output: &mut Output,
    ) -> Result<bool> {
        let (count, io) = self.print_number(answer, output)?;
        self.print_summary(&Summary { count, io, time }, "hit", output)
    }

    fn print_number(&self, answer: Answer<u64>, output: &mut Output) -> Result<(u64, IoCounts)> {
        if !self.json {
            writeln!(output, "{}", answer.value)?;
        }
        Ok((answer.value, answer.io))
    }

    fn summarize(
        &self,
        noun: &str,
        time_so_far: Duration,
        output: &mut Output,
        finish: impl FnOnce(&mut Output) -> Result<(u64, IoCounts)>,
    ) -> Result<bool> {
        let start = Instant::now();
        let (count, io) = finish(output)?;
        let time = time_so_far + start.elapsed();
        self.print_summary(&Summary { count, io, time }, noun, output)
    }

    fn print_summary(&self, summary: &Summary, noun: &str, output: &mut Output) -> Result<bool> {
        let Additions { io, next } = std::mem::take(&mut *self.additions());
        let summary = &Summary {
            io: summary.io + io,
            ..*summary
        };
        if self.json {
            next.iter()
                .fold(summary.to_json(), |record, next| {
                    record.with_next(next.as_ref())
                })
                .print(output)?;
        }
        self.finish(summary, noun, output)?;
        if let Some(next) = next.flatten().filter(|_| self.stats) {
            output::note(&format!("To go on: --after {next}"));
        }
        Ok(summary.count > 0)
    }
}
