//! The workload of Grimsmo's thesis: 30% adds, 20% removals and 50% queries, on 4 KB documents.
//! Merges are done as soon as they are due, so the counts are the same on every machine.

use sufdex::{MergePolicy, Options};

use crate::{documents, new_index};

fn run_workload(policy: MergePolicy, text: &[u8]) {
    let options = Options::new()
        .merge_policy(policy)
        .durable(false)
        .background(false);
    let (_folder, index) = new_index(&options);
    let mut rng = fastrand::Rng::with_seed(1);
    let mut unadded = documents("", text);
    let mut live: Vec<(String, &[u8])> = Vec::new();
    let (mut queries, mut pages_read, mut segments) = (0, 0, 0);
    loop {
        match rng.u32(..10) {
            0..3 => {
                let Some(document) = unadded.next() else {
                    break;
                };
                index.add(&document.0, document.1).unwrap();
                live.push(document);
            }
            _ if live.is_empty() => {}
            3..5 => assert!(
                index
                    .remove(live.swap_remove(rng.usize(..live.len())).0)
                    .unwrap()
            ),
            _ => {
                let document = live[rng.usize(..live.len())].1;
                index.clear_pool();
                let answer = index
                    .count(&document[rng.usize(..document.len() - 20)..][..20])
                    .unwrap();
                assert!(answer.value > 0);
                queries += 1;
                pages_read += answer.io.pages_read();
                segments += index.info().segments;
            }
        }
        index.finish_merges().unwrap();
    }
    let (written, page_size) = (index.write_totals(), index.info().page_size as f64);
    let pages =
        (written.segment_pages as f64 + written.log_bytes as f64 / page_size) / text.len() as f64;
    println!(
        "  {policy:?}: {pages:.4} pages ({:.1} bytes) written a byte added; {:.1} segments and {:.1} page reads a cold count",
        pages * page_size,
        segments as f64 / f64::from(queries),
        pages_read as f64 / f64::from(queries),
    );
}

pub fn run(text: &[u8]) {
    for k in [2, 4, 8] {
        run_workload(MergePolicy::tiered(k), text);
        run_workload(MergePolicy::leveled(k), text);
    }
}
