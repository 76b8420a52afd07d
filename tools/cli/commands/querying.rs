//! What the commands that query share: opening the index, running queries, and reporting their
//! cost.

use std::io::Write;
use std::time::{Duration, Instant};

use sufdex::{Answer, Index, IoCounts};

use super::Outcome;
use crate::failure::Result;
use crate::opening::Opening;
use crate::output::summary::Summary;
use crate::output::{self, Output};

/// Fewer patterns than this run in turn, so that what each reads does not vary. Remote ones would
/// take too long.
const LEAST_BATCH: usize = 32;

#[derive(Clone, clap::Args)]
pub struct Querying {
    #[command(flatten)]
    pub opening: Opening,

    /// Print JSON Lines: the results, then a summary for each query
    #[arg(long)]
    pub json: bool,

    /// Print each query's page reads and time on standard error
    #[arg(long)]
    stats: bool,

    /// Empty the buffer pool before each query, and run them in turn
    #[arg(long, help_heading = "Paging")]
    cold: bool,
}

impl Querying {
    pub fn without_json_summaries(&self) -> Self {
        Self {
            json: false,
            ..self.clone()
        }
    }

    pub fn open_for_one_search(&self) -> Result<Index> {
        if self.opening.is_url() {
            return self.opening.open();
        }
        let opening = self.opening.with_small_pool();
        // Pinning would read far more pages than the search, but it keeps those out of its counts.
        match self.json || self.stats {
            true => opening.open(),
            false => opening.without_pins().open(),
        }
    }

    /// For the start of each query that runs in its turn.
    pub fn prepare(&self, index: &Index) {
        if self.cold {
            index.clear_pool();
        }
    }

    pub fn print_stats(&self, summary: &Summary, noun: &str, output: &mut Output) -> Result<()> {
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
        self.cold
            || queries
                < if self.opening.is_url() {
                    2
                } else {
                    LEAST_BATCH
                }
    }

    /// For each pattern, `ask` does what can be done on any thread, and `print` does the rest in
    /// order. `ask` is told whether its answer will wait among many.
    pub fn run_each<P: Sync, T: Send>(
        &self,
        (index, patterns): (&Index, &[P]),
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
        (index, patterns): (&Index, &[P]),
        output: &mut Output,
        count: impl Fn(&Index, &P) -> sufdex::Result<Answer<u64>> + Sync,
    ) -> Result<Outcome> {
        let ask = |index: &Index, pattern: &P, _| count(index, pattern);
        let print = |answer, output: &mut Output| self.print_number(answer, output);
        self.run_each((index, patterns), output, ask, print)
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
        if self.json {
            summary.to_json().print(output)?;
        }
        self.print_stats(summary, noun, output)?;
        Ok(summary.count > 0)
    }
}
