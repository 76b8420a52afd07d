//! `--stats-json`: the bytes that a command has read and written.

use std::fs;
use std::path::PathBuf;

use sufdex::{ByteCounter, ByteCounts, Options};

use crate::failure::Result;
use crate::output::{self, json::Record};
use crate::report_file::{self, unwritable};

#[derive(clap::Args)]
pub struct ByteStats {
    /// Write to FILE how many bytes were read and written, in all and by phase
    #[arg(long, value_name = "FILE")]
    stats_json: Option<PathBuf>,

    #[arg(skip)]
    counter: ByteCounter,
}

impl ByteStats {
    /// Makes the handles of these options count. A file that cannot be written fails now, before any
    /// work is done.
    pub fn count_with(&self, options: Options) -> Result<Options> {
        let Some(path) = &self.stats_json else {
            return Ok(options);
        };
        report_file::check(path)?;
        Ok(options.byte_counter(&self.counter))
    }

    /// Writes the counts so far. The work is done by then, so a failure is only a warning.
    pub fn report(&self) {
        let Some(path) = &self.stats_json else {
            return;
        };
        let mut phases = Record::default();
        for (phase, counts) in self.counter.by_phase() {
            phases = phases.with_record(phase.map_or("other", |it| it.name()), to_json(counts));
        }
        let record = to_json(self.counter.total()).with_record("phases", phases);
        if let Err(error) = fs::write(path, record.to_line()) {
            output::warn(&unwritable(path, error));
        }
    }
}

fn to_json(counts: ByteCounts) -> Record {
    Record::default()
        .with("bytes_written", counts.bytes_written)
        .with("temp_bytes_written", counts.temp_bytes_written)
        .with("bytes_read", counts.bytes_read)
        .with("input_bytes_read", counts.input_bytes_read)
        .with("temp_bytes_read", counts.temp_bytes_read)
        .with("temp_bytes_mapped", counts.temp_bytes_mapped)
}
