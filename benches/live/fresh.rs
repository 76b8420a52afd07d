//! The fresh tier's indexes: their memory, their counts, and their updates on ordinary and on
//! repetitive text.

use sufdex::{FreshIndex, Options};

use crate::{documents, new_index, percentile, seconds};

const TIMED_BYTES: usize = 1_000_000;

fn options(kind: FreshIndex) -> Options {
    let options = Options::new().fresh_limit(64 << 20).eager_fresh_index(true);
    options.fresh_index(kind).durable(false).background(false)
}

fn fibonacci(len: usize) -> Vec<u8> {
    let (mut text, mut previous_len) = (b"ab".to_vec(), 1);
    while text.len() < len {
        let current_len = text.len();
        text.extend_from_within(..previous_len);
        previous_len = current_len;
    }
    text[..len].to_vec()
}

/// Nanoseconds a byte to add one document, and to remove it.
fn time_per_byte(kind: FreshIndex, text: &[u8]) -> [f64; 2] {
    let (mut adding, mut removing) = (Vec::new(), Vec::new());
    for _ in 0..5 {
        let (_folder, index) = new_index(&options(kind));
        index.add("starts the log", "").unwrap();
        adding.push(seconds(|| index.add("timed", text).unwrap()));
        removing.push(seconds(|| index.remove("timed").unwrap()));
    }
    [adding, removing].map(|samples| percentile(&samples, 50) * 1e9 / text.len() as f64)
}

/// Mean microseconds for patterns of 1, 4 and 20 bytes, in a tier of the default size.
fn time_to_count(kind: FreshIndex, text: &[u8]) -> [f64; 3] {
    let (text, mut rng) = (&text[..2 << 20], fastrand::Rng::with_seed(1));
    let (_folder, index) = new_index(&options(kind));
    for (name, document) in documents("", text) {
        index.add(name, document).unwrap();
    }
    [1, 4, 20].map(|len| {
        let patterns: Vec<_> = (0..1000)
            .map(|_| &text[rng.usize(..text.len() - len)..][..len])
            .collect();
        1000.0
            * seconds(|| {
                patterns
                    .iter()
                    .map(|it| index.count(it).unwrap().value)
                    .sum::<u64>()
            })
    })
}

pub fn run(text: &[u8]) {
    for kind in [FreshIndex::SuffixTree, FreshIndex::SuffixArray] {
        println!("  {kind:?}");
        println!(
            "  counts of 1, 4 and 20 bytes: {:.1?} µs",
            time_to_count(kind, text)
        );
        memory_and_updates(kind, text);
    }
}

fn memory_and_updates(kind: FreshIndex, text: &[u8]) {
    let (_folder, index) = new_index(&options(kind));
    let mut most: f64 = 0.0;
    for (name, document) in documents("", &text[..16 << 20]) {
        index.add(name, document).unwrap();
        let info = index.info();
        let per_byte = 1.0 + info.fresh_index_bytes as f64 / info.text_bytes as f64;
        most = most.max(per_byte);
        if [1 << 20, 16 << 20].contains(&info.text_bytes) {
            let size = info.text_bytes >> 20;
            println!(
                "  {per_byte:.1} bytes a byte, text included, at {size} MiB; at most {most:.1} so far"
            );
        }
    }

    let english = time_per_byte(kind, &text[..TIMED_BYTES]);
    println!(
        "  English: {:.0} ns a byte to add, {:.0} to remove",
        english[0], english[1]
    );
    for (name, text) in [
        ("a run", vec![b'a'; TIMED_BYTES]),
        ("Fibonacci", fibonacci(TIMED_BYTES)),
    ] {
        let [add, remove] = time_per_byte(kind, &text);
        println!(
            "  {name}: {:.2} and {:.2} times that",
            add / english[0],
            remove / english[1]
        );
    }
}
