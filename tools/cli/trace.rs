//! `--trace`: every page request of a command's queries, as a line of JSON.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use sufdex::PageVisit;

use crate::failure::{Failure, Result, unwritable};
use crate::output::records;

pub struct Trace {
    path: PathBuf,
    progress: Mutex<Progress>,
}

struct Progress {
    file: BufWriter<File>,
    /// The first failure to write. The listener of a query has no way to return it.
    error: Option<io::Error>,
    query: u64,
    /// The handle's remote rounds that this query has had, each with its number among those.
    rounds: HashMap<u64, u64>,
    last_round: u64,
}

impl Trace {
    pub fn create(path: &Path) -> Result<Self> {
        let file = File::create(path).map_err(|it| Failure::Message(unwritable(path, it)))?;
        Ok(Self {
            path: path.to_owned(),
            progress: Mutex::new(Progress {
                file: BufWriter::new(file),
                error: None,
                query: 0,
                rounds: HashMap::new(),
                last_round: 0,
            }),
        })
    }

    fn progress(&self) -> MutexGuard<'_, Progress> {
        self.progress.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Numbers the round as `explain` does: among those of the query.
    pub fn add(&self, mut visit: PageVisit, is_remote: bool) {
        let progress = &mut *self.progress();
        if let Some(round) = &mut visit.round {
            let next = progress.last_round + 1;
            *round = match is_remote {
                true => *progress.rounds.entry(*round).or_insert(next),
                false => next,
            };
            progress.last_round = progress.last_round.max(*round);
        }
        let line = records::page(&visit)
            .with("query", progress.query)
            .to_line();
        if progress.error.is_none() {
            progress.error = progress.file.write_all(line.as_bytes()).err();
        }
    }

    pub fn end_query(&self) -> Result<()> {
        let progress = &mut *self.progress();
        progress.query += 1;
        progress.rounds.clear();
        progress.last_round = 0;
        let written = progress
            .error
            .take()
            .map_or_else(|| progress.file.flush(), Err);
        written.map_err(|error| Failure::Message(unwritable(&self.path, error)))
    }
}
