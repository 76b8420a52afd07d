//! Warm counts of 20 bytes in an index, against sdsl's FM-index of the same text in memory.
//!
//!     cargo run --release --example fm_index INDEX
//!
//! This compiles `fm_index.cpp`, so it needs a C++ compiler and sdsl (Debian's `libsdsl-dev`).

use std::error::Error;
use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};
use std::time::Instant;
use std::{env, fs};

use sufdex::Options;

const PATTERNS: usize = 50_000;
const LENGTH: usize = 20;
const ROUNDS: usize = 7;

fn median(mut seconds: Vec<f64>) -> f64 {
    seconds.sort_by(f64::total_cmp);
    seconds[seconds.len() / 2]
}

fn main() -> Result<(), Box<dyn Error>> {
    let path = env::args_os().nth(1).ok_or("usage: fm_index INDEX")?;
    let index = Options::new().pool_bytes(16 << 30).open_read_only(path)?;
    let mut text = Vec::new();
    for document in index.documents() {
        text.extend(document?.read(..)?.value);
        text.push(0);
    }
    // sdsl takes no zeros, so they become ones, and no pattern has either.
    text.iter_mut().for_each(|byte| *byte = (*byte).max(1));
    let rng = &mut fastrand::Rng::with_seed(1);
    let drawn = std::iter::repeat_with(|| &text[rng.usize(..text.len() - LENGTH)..][..LENGTH]);
    let patterns = Vec::from_iter(drawn.filter(|it| !it.contains(&1)).take(PATTERNS)).concat();

    let folder = tempfile::tempdir()?;
    fs::write(folder.path().join("text"), &text)?;
    fs::write(folder.path().join("patterns"), &patterns)?;
    let compiled = Command::new("c++")
        .args(["-O3", "-DNDEBUG", "-march=native"])
        .arg(concat!(env!("CARGO_MANIFEST_DIR"), "/benches/fm_index.cpp"))
        .args(["-o", "peer", "-lsdsl", "-ldivsufsort", "-ldivsufsort64"])
        .current_dir(&folder)
        .status()?;
    assert!(compiled.success(), "the peer does not compile");
    let mut peer = Command::new(folder.path().join("peer"))
        .args(["text", "patterns", &LENGTH.to_string()])
        .current_dir(&folder)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()?;
    let mut answers = BufReader::new(peer.stdout.take().ok_or("no pipe")?).lines();

    let count_all = || -> sufdex::Result<u64> {
        patterns
            .chunks(LENGTH)
            .map(|it| Ok(index.count(it)?.value))
            .sum()
    };
    count_all()?;
    let (pages_read, mut ours, mut theirs) =
        (index.io_totals().pages_read(), Vec::new(), Vec::new());
    for _ in 0..ROUNDS {
        writeln!(peer.stdin.as_ref().ok_or("no pipe")?)?;
        let answer = answers.next().ok_or("the peer has failed")??;
        let (sum, seconds) = answer.split_once(' ').ok_or("the peer has failed")?;
        theirs.push(seconds.parse()?);

        let start = Instant::now();
        assert_eq!(count_all()?, sum.parse::<u64>()?);
        ours.push(start.elapsed().as_secs_f64());
    }
    peer.wait()?;
    assert_eq!(
        index.io_totals().pages_read(),
        pages_read,
        "the counts were not warm"
    );

    let [ours, theirs] = [ours, theirs].map(|seconds| 1e6 * median(seconds) / PATTERNS as f64);
    println!(
        "sufdex {ours:.1} µs, sdsl {theirs:.1} µs: {:.1} times as fast",
        theirs / ours
    );
    Ok(())
}
