//! The memory of the fresh tier's suffix tree, and its time on ordinary and on repetitive text.

use sufdex::Options;

use crate::{documents, new_index, percentile, seconds};

const TIMED_BYTES: usize = 1_000_000;

fn options() -> Options {
    let options = Options::new().fresh_limit(64 << 20).eager_tree(true);
    options.durable(false).background(false)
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
fn time_per_byte(text: &[u8]) -> [f64; 2] {
    let (mut adding, mut removing) = (Vec::new(), Vec::new());
    for _ in 0..9 {
        let (_folder, index) = new_index(&options());
        index.add("starts the log", "").unwrap();
        adding.push(seconds(|| index.add("timed", text).unwrap()));
        removing.push(seconds(|| index.remove("timed").unwrap()));
    }
    [adding, removing].map(|samples| percentile(&samples, 50) * 1e9 / text.len() as f64)
}

pub fn run(text: &[u8]) {
    let (_folder, index) = new_index(&options());
    let mut most: f64 = 0.0;
    for (name, document) in documents("", &text[..16 << 20]) {
        index.add(name, document).unwrap();
        let info = index.info();
        let per_byte = 1.0 + info.fresh_tree_bytes as f64 / info.text_bytes as f64;
        most = most.max(per_byte);
        if [1 << 20, 16 << 20].contains(&info.text_bytes) {
            let size = info.text_bytes >> 20;
            println!(
                "  {per_byte:.1} bytes a byte, text included, at {size} MiB; at most {most:.1} so far"
            );
        }
    }

    let english = time_per_byte(&text[..TIMED_BYTES]);
    println!(
        "  English: {:.0} ns a byte to add, {:.0} to remove",
        english[0], english[1]
    );
    for (name, text) in [
        ("a run", vec![b'a'; TIMED_BYTES]),
        ("Fibonacci", fibonacci(TIMED_BYTES)),
    ] {
        let [add, remove] = time_per_byte(&text);
        println!(
            "  {name}: {:.2} and {:.2} times that",
            add / english[0],
            remove / english[1]
        );
    }
}
