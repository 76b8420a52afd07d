//! The time of a durable add: beside a bare append, and while merges run.

use std::io::Write;

use sufdex::{Index, Options};

use crate::{DOCUMENT_BYTES, documents, new_index, percentile, seconds};

const ADDS_PER_ROUND: usize = 1000;

fn time_adds<'a>(index: &Index, documents: impl Iterator<Item = (String, &'a [u8])>) -> Vec<f64> {
    let time = |(name, text)| seconds(|| index.add(name, text).unwrap());
    documents.map(time).collect()
}

/// What the disk alone takes, to show how much of any spread is its own.
fn time_bare_appends(text: &[u8]) -> Vec<f64> {
    let mut file = tempfile::tempfile().unwrap();
    let append = |document| {
        seconds(|| {
            file.write_all(document)
                .and_then(|()| file.sync_data())
                .unwrap()
        })
    };
    text.chunks(DOCUMENT_BYTES).map(append).collect()
}

fn describe(what: &str, samples: &[f64]) {
    let [median, high, most] = [50, 99, 100].map(|percent| 1e3 * percentile(samples, percent));
    let mean = 1e3 * samples.iter().sum::<f64>() / samples.len() as f64;
    println!(
        "  {what}: {} adds, median {median:.3} ms, mean {mean:.3} ms, longest {most:.0} ms, 99th percentile {:.1} times the median",
        samples.len(),
        high / median,
    );
}

pub fn run(text: &[u8]) {
    let (mut ours, mut bare) = (Vec::new(), Vec::new());
    for text in text.chunks(ADDS_PER_ROUND * DOCUMENT_BYTES).take(3) {
        ours.extend(time_adds(
            &new_index(&Options::new()).1,
            documents("", text),
        ));
        bare.extend(time_bare_appends(text));
    }
    describe("a bare append and sync", &bare);
    describe("sufdex", &ours);

    let (_folder, index) = new_index(&Options::new());
    describe(
        "without pause, with its own merges",
        &time_adds(&index, documents("", text)),
    );
    index.finish_merges().unwrap();

    index
        .bulk_load(documents("bulk", &text[..8 << 20]))
        .unwrap();
    std::thread::scope(|scope| {
        let merge = scope.spawn(|| index.compact().unwrap());
        let during = documents("during", text).take_while(|_| !merge.is_finished());
        describe(
            "during a merge of 40 MiB on all cores",
            &time_adds(&index, during),
        );
    });
}
