//! The peers and the bookkeeping of the benchmarks.

use std::cmp::Ordering;
use std::collections::HashMap;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use criterion::BenchmarkGroup;
use criterion::measurement::WallTime;
use libsais::SuffixArrayConstruction;

pub fn corpus_path() -> PathBuf {
    std::env::var_os("SUFDEX_CORPUS").map_or_else(|| "src".into(), PathBuf::from)
}

/// How long `work` takes, without dropping its result.
pub fn time<T>(work: impl FnOnce() -> T) -> Duration {
    let start = Instant::now();
    let _result = std::hint::black_box(work());
    start.elapsed()
}

/// Keeps the samples that criterion takes, to print ratios between benchmarks.
#[derive(Default)]
pub struct Timings(HashMap<&'static str, Vec<f64>>);

impl Timings {
    /// `run` returns the time of the given number of rounds.
    pub fn bench(
        &mut self,
        group: &mut BenchmarkGroup<WallTime>,
        name: &'static str,
        mut run: impl FnMut(u64) -> Duration,
    ) {
        group.bench_function(name, |bencher| {
            bencher.iter_custom(|rounds| {
                let time = run(rounds);
                let samples = self.0.entry(name).or_default();
                samples.push(time.as_secs_f64() / rounds as f64);
                time
            });
        });
    }

    /// Prints nothing if a filter left either benchmark out.
    pub fn print_ratio(&self, dividend: &str, divisor: &str) {
        if let (Some(a), Some(b)) = (self.median(dividend), self.median(divisor)) {
            println!("  {dividend} / {divisor} = {:.2}", a / b);
        }
    }

    fn median(&self, name: &str) -> Option<f64> {
        let mut samples = self.0.get(name)?.clone();
        samples.sort_by(f64::total_cmp);
        Some(samples[samples.len() / 2])
    }
}

pub struct SuffixArray<'a> {
    text: &'a [u8],
    order: Vec<i32>,
}

impl<'a> SuffixArray<'a> {
    pub fn new(text: &'a [u8]) -> Self {
        let construction = SuffixArrayConstruction::for_text(text).in_owned_buffer();
        let order = construction.single_threaded().run().unwrap().into_vec();
        Self { text, order }
    }

    /// One binary search until it meets a hit, and then one for each end of the range.
    pub fn count(&self, pattern: &[u8]) -> u64 {
        let compare = |&start: &i32| {
            let suffix = &self.text[start as usize..];
            suffix[..suffix.len().min(pattern.len())].cmp(pattern)
        };
        let mut range = &self.order[..];
        while !range.is_empty() {
            let (before, rest) = range.split_at(range.len() / 2);
            match compare(&rest[0]) {
                Ordering::Less => range = &rest[1..],
                Ordering::Greater => range = before,
                Ordering::Equal => {
                    let smaller = partition_point(before, |start| compare(start).is_lt());
                    let later = partition_point(&rest[1..], |start| compare(start).is_eq());
                    return (before.len() - smaller + 1 + later) as u64;
                }
            }
        }
        0
    }
}

/// Branches, unlike the standard one, so that the processor overlaps cache misses by guessing.
fn partition_point(items: &[i32], is_before: impl Fn(&i32) -> bool) -> usize {
    let (mut low, mut high) = (0, items.len());
    while low < high {
        let middle = (low + high) / 2;
        if is_before(&items[middle]) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    low
}
