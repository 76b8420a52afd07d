//! What `count`, `locate` and `search` share: running patterns in turn and reporting their cost.

use std::io::Write;
use std::time::Instant;

use sufdex::{Index, IoCounts};

use super::Outcome;
use crate::failure::Result;
use crate::opening::Opening;
use crate::output::summary::Summary;
use crate::output::{self, Output};

#[derive(clap::Args)]
pub struct Querying {
    #[command(flatten)]
    opening: Opening,

    /// Print JSON Lines: the hits, then a summary for each pattern
    #[arg(long)]
    pub json: bool,

    /// Print each pattern's page reads and time on standard error
    #[arg(long)]
    stats: bool,

    /// Empty the buffer pool before each pattern
    #[arg(long, help_heading = "Paging")]
    cold: bool,
}

impl Querying {
    /// `query` prints the results of one pattern, and returns their number and cost. `noun` is
    /// what it counts.
    pub fn run(
        &self,
        patterns: &[Vec<u8>],
        noun: &str,
        output: &mut Output,
        query: impl Fn(&Index, &[u8], &mut Output) -> Result<(u64, IoCounts)>,
    ) -> Result<Outcome> {
        let index = self.opening.open()?;
        let mut found = false;
        for pattern in patterns {
            if self.cold {
                index.clear_pool();
            }
            let start = Instant::now();
            let (count, io) = query(&index, pattern, output)?;
            let time = start.elapsed();
            found |= count > 0;

            let summary = Summary { count, io, time };
            if self.json {
                summary.to_json().print(output)?;
            }
            if self.stats {
                output.flush()?;
                output::note(&summary.to_text(noun));
            }
        }
        Ok(Outcome::found_if(found))
    }
}
