//! The peers and the bookkeeping of the benchmarks.

pub mod suffix_array;

use std::collections::HashMap;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use criterion::BenchmarkGroup;
use criterion::measurement::WallTime;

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
