//! The plain suffix array of the race, and warm counts beside it within one process.
//!
//!     suffix_array build FILE_LIST FOLDER
//!     suffix_array count FOLDER SUFDEX_INDEX

#[path = "../../benches/support/suffix_array.rs"]
mod suffix_array;

use std::error::Error;
use std::ffi::OsStr;
use std::fs::{self, File};
use std::hint::black_box;
use std::io::{Read, Write};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::time::Instant;

use suffix_array::{Pattern, SuffixArray, draw_patterns};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const ROUNDS: usize = 15;

/// The list has a zero byte after each path, and so has the text after each file.
fn build(list: &Path, folder: &Path) -> Result<()> {
    let mut text = Vec::new();
    for path in fs::read(list)?.split_inclusive(|&byte| byte == 0) {
        File::open(OsStr::from_bytes(&path[..path.len() - 1]))?.read_to_end(&mut text)?;
        text.push(0);
    }
    let order = SuffixArray::new(&text).order;
    for (name, bytes) in [("text", &text[..]), ("order", bytemuck::cast_slice(&order))] {
        let mut file = File::create(folder.join(name))?;
        file.write_all(bytes)?;
        file.sync_data()?;
    }
    Ok(())
}

fn seconds_each(patterns: &[Pattern], count: impl Fn(&[u8]) -> u64) -> f64 {
    let start = Instant::now();
    for pattern in patterns {
        black_box(count(black_box(pattern)));
    }
    start.elapsed().as_secs_f64() / patterns.len() as f64
}

/// Prints the median seconds of a count. The two take turns, so that both meet the same noise.
fn count(folder: &Path, index: &Path) -> Result<()> {
    let text = fs::read(folder.join("text"))?;
    let mut order = vec![0; text.len()];
    File::open(folder.join("order"))?.read_exact(bytemuck::cast_slice_mut(&mut order))?;
    let array = SuffixArray { text: &text, order };
    let index = sufdex::Options::new()
        .pool_bytes(16 << 30)
        .open_read_only(index)?;
    let ours = |pattern: &[u8]| index.count(pattern).expect("the index is whole").value;
    let theirs = |pattern: &[u8]| array.count(pattern);

    let patterns = draw_patterns(&text);
    if patterns
        .iter()
        .any(|pattern| ours(pattern) != theirs(pattern))
    {
        return Err("the counts differ".into());
    }
    let mut times = [Vec::new(), Vec::new()];
    for _ in 0..ROUNDS {
        times[0].push(seconds_each(&patterns, ours));
        times[1].push(seconds_each(&patterns, theirs));
    }
    let [ours, theirs] = times.map(|mut times| {
        times.sort_by(f64::total_cmp);
        times[ROUNDS / 2]
    });
    println!(r#"{{"sufdex": {ours}, "suffix array": {theirs}}}"#);
    Ok(())
}

fn main() -> Result<()> {
    let arguments: Vec<PathBuf> = std::env::args_os().skip(1).map(PathBuf::from).collect();
    match &arguments[..] {
        [command, list, folder] if command == "build" => build(list, folder),
        [command, folder, index] if command == "count" => count(folder, index),
        _ => Err("usage: suffix_array build FILE_LIST FOLDER | count FOLDER SUFDEX_INDEX".into()),
    }
}
