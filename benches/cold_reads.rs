//! Measures what cold queries cost in an existing index, with patterns drawn from its own text.
//! Prints its size and that of its points over its text, the pinned share in percent, the mean page reads for a
//! count by the length of the pattern, those for 1,000 hits located, without their names, and the
//! microseconds of a count of 20 bytes whose pages are in the pool.
//!
//!     cargo run --release --example cold_reads INDEX

use std::error::Error;
use std::time::Instant;

use sufdex::{Document, Index, Options, PageKind};

const PATTERNS: u32 = 2000;

/// A pattern from a random place in the text that has hits. `ends` has the running total of
/// the lengths.
fn draw(
    index: &Index,
    documents: &[Document],
    ends: &[u64],
    len: u64,
    rng: &mut fastrand::Rng,
) -> sufdex::Result<Vec<u8>> {
    loop {
        let at = rng.u64(..ends[ends.len() - 1]);
        let number = ends.partition_point(|&end| end <= at);
        let offset = documents[number].len() - (ends[number] - at);
        let pattern = documents[number].read(offset..offset + len)?.value;
        if index.contains(&pattern)?.value {
            return Ok(pattern);
        }
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args_os()
        .nth(1)
        .ok_or("usage: cold_reads INDEX")?;
    let index = Options::new().pool_bytes(1 << 30).open_read_only(path)?;
    let info = index.info();
    if info.text_bytes == 0 {
        return Err("the index has no text".into());
    }
    let size = info.disk_bytes as f64 / info.text_bytes as f64;
    let pinned = 100.0 * (info.pinned_bytes + info.resident_bytes) as f64 / info.disk_bytes as f64;

    let documents = index.documents().collect::<Result<Vec<_>, _>>()?;
    let mut total = 0;
    let running_totals = documents.iter().map(|document| {
        total += document.len();
        total
    });
    let ends: Vec<u64> = running_totals.collect();
    let rng = &mut fastrand::Rng::with_seed(1);

    let mut counts = serde_json::Map::new();
    for len in [4, 20, 200] {
        let mut pages = 0;
        for _ in 0..PATTERNS {
            let pattern = draw(&index, &documents, &ends, len, rng)?;
            index.clear_pool();
            pages += index.count(&pattern)?.io.pages_read();
        }
        let mean = pages as f64 / f64::from(PATTERNS);
        counts.insert(len.to_string(), mean.into());
    }

    let (mut hits, mut pages) = (0, 0);
    for _ in 0..PATTERNS / 20 {
        let pattern = draw(&index, &documents, &ends, 4, rng)?;
        index.clear_pool();
        let mut located = index.locate(&pattern)?;
        for hit in located.by_ref().take(100_000) {
            hit?;
            hits += 1;
        }
        pages += located.io().pages_read() - located.io().pages_read_of(PageKind::Documents);
    }
    let per_thousand = 1000.0 * pages as f64 / f64::from(hits);

    let patterns = (0..PATTERNS).map(|_| draw(&index, &documents, &ends, 20, rng));
    let patterns = patterns.collect::<Result<Vec<_>, _>>()?;
    let mut micros = f64::MAX;
    for _ in 0..10 {
        let start = Instant::now();
        patterns
            .iter()
            .try_for_each(|pattern| index.count(pattern).map(drop))?;
        micros = micros.min(start.elapsed().as_secs_f64() * 1e6 / f64::from(PATTERNS));
    }
    let points = info
        .sections
        .iter()
        .filter(|it| it.name.ends_with("_points") || it.name == "wavelet_directory");
    let points = points.map(|it| it.disk_bytes).sum::<u64>() as f64 / info.text_bytes as f64;
    let figures = serde_json::json!({
        "size": size,
        "points": points,
        "pinned": pinned,
        "count": counts,
        "locate": per_thousand,
        "micros": micros,
    });
    println!("{figures:#}");
    Ok(())
}
