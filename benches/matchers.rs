//! The matchers in memory, beside an index on disk whose pages are all in the pool.
//!
//!     SUFDEX_TREE=/path/to/file.xml cargo bench --bench matchers
//!
//! Patterns are random subtrees of 30 to 2,000 bytes: whole, and with half their texts as `_`.

use std::fs::File;
use std::path::Path;
use std::time::Instant;

use sufdex::Options;
use sufdex::tree::{Matcher, MemoryTree, Pattern};

const PATTERNS: usize = 300;

fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    (work(), start.elapsed().as_secs_f64())
}

fn read(path: &Path, matcher: Matcher) -> MemoryTree {
    MemoryTree::read("tree", File::open(path).unwrap(), matcher).unwrap()
}

fn patterns(path: &Path) -> [Vec<Pattern>; 2] {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut nodes = read(path, Matcher::ShiftAnd)
        .find_nodes(&Pattern::parse("_").unwrap())
        .unwrap();
    rng.shuffle(&mut nodes);
    let terms = nodes.iter().map(|node| node.term().unwrap().value);
    let terms: Vec<_> = terms
        .filter(|it| (30..2000).contains(&it.len()))
        .take(PATTERNS)
        .collect();
    let text = regex::Regex::new(r#""([^"\\]|\\.)*"\(?"#).unwrap();
    [0.0, 0.5].map(|chance| {
        let mut blur =
            |found: &regex::Captures| match !found[0].ends_with('(') && rng.f64() < chance {
                true => "_".to_owned(),
                false => found[0].to_owned(),
            };
        terms
            .iter()
            .map(|term| Pattern::parse(&*text.replace_all(term, &mut blur)).unwrap())
            .collect()
    })
}

/// Prints a row, and returns all counts.
fn measure(
    name: &str,
    size: f64,
    build: f64,
    sets: &[Vec<Pattern>],
    count: impl Fn(&Pattern) -> u64,
) -> Vec<u64> {
    print!("| {name} | {size:.1} | {build:.2} s |");
    let counts = sets.iter().flatten().map(&count).collect();
    for patterns in sets {
        let mut micros: Vec<_> = patterns
            .iter()
            .map(|it| 1e6 * timed(|| count(it)).1)
            .collect();
        micros.sort_by(f64::total_cmp);
        let mean = micros.iter().sum::<f64>() / micros.len() as f64;
        print!(" {:.1} µs | {mean:.0} µs |", micros[micros.len() / 2]);
    }
    println!();
    counts
}

fn main() {
    let Some(path) = std::env::var_os("SUFDEX_TREE") else {
        return eprintln!("Skipped: set SUFDEX_TREE to a file of XML or JSON.");
    };
    let path = Path::new(&path);
    let (sets, bytes) = (patterns(path), path.metadata().unwrap().len() as f64);
    println!(
        "| Matcher | Size over the file | Build | Whole subtrees, median | Mean | With wildcards, median | Mean |"
    );
    println!("{}|", "| --- ".repeat(7));

    let folder = tempfile::tempdir().unwrap();
    let index = Options::new()
        .trees(true)
        .pool_bytes(1 << 30)
        .create(folder.path())
        .unwrap();
    let (_, build) = timed(|| {
        let mut batch = index.bulk_batch().unwrap();
        batch.add_tree("tree", File::open(path).unwrap()).unwrap();
        batch.commit().unwrap()
    });
    let size = index.info().disk_bytes as f64 / bytes;
    let right = measure("On disk", size, build, &sets, |it| {
        index.count_nodes(it).unwrap().value
    });

    for matcher in [Matcher::ShiftAnd, Matcher::Automaton, Matcher::PositionHeap] {
        let (tree, build) = timed(|| read(path, matcher));
        let (name, size) = (format!("{matcher:?}"), tree.memory_bytes() as f64 / bytes);
        let counts = measure(&name, size, build, &sets, |it| {
            tree.count_nodes(it).unwrap()
        });
        assert_eq!(counts, right);
    }
}
