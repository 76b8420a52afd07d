//! The live index: the fresh tier's indexes, durable adds, opening with a full log,
//! and what the merge policies cost.
//!
//!     SUFDEX_TEXT=/path/to/english.txt cargo bench --bench live [-- fresh adds open policies]
//!
//! The text must have 32 MiB or more. Indexes are made in the temporary folder, which should be on
//! a real disk.

mod adds;
mod fresh;
mod opening;
mod policies;

use std::time::Instant;

use sufdex::{Index, Options};
use tempfile::TempDir;

const DOCUMENT_BYTES: usize = 4096;
const TEXT_BYTES: usize = 32 << 20;

fn new_index(options: &Options) -> (TempDir, Index) {
    let folder = tempfile::tempdir().unwrap();
    let index = options.create(folder.path()).unwrap();
    (folder, index)
}

/// The text in documents, named by their numbers after a prefix.
fn documents<'a>(prefix: &'a str, text: &'a [u8]) -> impl Iterator<Item = (String, &'a [u8])> {
    let numbered = text.chunks(DOCUMENT_BYTES).enumerate();
    numbered.map(move |(number, text)| (format!("{prefix}{number}"), text))
}

fn seconds<T>(work: impl FnOnce() -> T) -> f64 {
    let start = Instant::now();
    std::hint::black_box(work());
    start.elapsed().as_secs_f64()
}

fn percentile(samples: &[f64], percent: usize) -> f64 {
    let mut sorted = samples.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted[(sorted.len() - 1) * percent / 100]
}

fn main() {
    let text = std::env::var_os("SUFDEX_TEXT").map(|path| std::fs::read(path).unwrap());
    let Some(text) = text.as_ref().and_then(|text| text.get(..TEXT_BYTES)) else {
        return eprintln!("Skipped: set SUFDEX_TEXT to a file of 32 MiB or more of English text.");
    };
    let filters: Vec<_> = std::env::args()
        .skip(1)
        .filter(|word| !word.starts_with('-'))
        .collect();
    let run = |name: &str, bench: fn(&[u8])| {
        if filters.is_empty() || filters.iter().any(|filter| filter == name) {
            println!("\n{name}");
            bench(text);
        }
    };
    run("fresh", fresh::run);
    run("adds", adds::run);
    run("open", opening::run);
    run("policies", policies::run);
}
