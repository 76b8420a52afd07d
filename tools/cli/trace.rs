//! `--trace`: every page request of a command's queries, as a line of JSON.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use sufdex::PageVisit;

use crate::failure::{Failure, Result};
use crate::output::records;
use crate::report_file::{self, unwritable};

pub struct Trace {
    path: PathBuf,
    progress: Mutex<Progress>,
}

struct Progress {
    /// Made by the first query, which is after the patterns have been read.
    file: Option<BufWriter<File>>,
    /// The first failure to write. The listener of a query has no way to return it.
    error: Option<io::Error>,
    query: u64,
    /// The handle's remote rounds that this query has had, each with its number among those.
    rounds: HashMap<u64, u64>,
    last_round: u64,
}

impl Progress {
    fn file(&mut self, path: &Path) -> io::Result<&mut BufWriter<File>> {
        let file = match self.file.take() {
            Some(file) => file,
            None => BufWriter::new(File::create(path)?),
        };
        Ok(self.file.insert(file))
    }
}

impl Trace {
    pub fn create(path: &Path) -> Result<Self> {
        report_file::check(path)?;
        Ok(Self {
            path: path.to_owned(),
            progress: Mutex::new(Progress {
                file: None,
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
            let file = progress.file(&self.path);
            progress.error = file.and_then(|it| it.write_all(line.as_bytes())).err();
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
            .map_or_else(|| progress.file(&self.path)?.flush(), Err);
        written.map_err(|error| Failure::Message(unwritable(&self.path, error)))
    }
}
