//! Bulk loading: files and folders of any size, within 64 MiB of memory and as one commit.
//!
//!     cargo run --release --example bulk_load [INDEX INPUT...]
//!
//! Without arguments, it loads the folder `src` into a temporary index.

use std::error::Error;
use std::path::{Path, PathBuf};

use sufdex::Options;
use sufdex::input::{InputOptions, Inputs};

fn load(path: &Path, inputs: &[PathBuf]) -> sufdex::Result<()> {
    let index = Options::new().memory_bytes(64 << 20).create(path)?;
    let mut batch = index.bulk_batch()?.on_progress(|progress| {
        eprint!(
            "\r{:<8} {:>6} MB",
            progress.phase,
            progress.done / 1_000_000
        );
    });
    let left_out = Inputs::new(inputs, &InputOptions::new())
        .skip_bad(|error| eprintln!("\nskipped {error}"))
        .load(&mut batch)?;
    let loaded = batch.commit()?;

    println!("\n{loaded:?}\n{left_out:?}");
    println!("The index takes {} bytes.", index.info().disk_bytes);
    index.close()
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<PathBuf> = std::env::args_os().skip(1).map(PathBuf::from).collect();
    match arguments.split_first() {
        Some((index, inputs)) => load(index, inputs)?,
        None => load(tempfile::tempdir()?.path(), &["src".into()])?,
    }
    Ok(())
}
