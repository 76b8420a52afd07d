//! What the queries share, and no public call reaches alone.

#[cfg(feature = "fold")]
mod errors;
#[cfg(feature = "fold")]
mod folding;
#[cfg(feature = "fold")]
mod reference;
#[cfg(feature = "fold")]
mod trial;

use std::sync::Arc;

use fastrand::Rng;
use roaring::RoaringBitmap;

use super::Snapshot;
use crate::testing::{memory_index, random_documents, random_patterns};
use crate::{Layout, Options};

/// The answers of many queries, to be compared.
fn answers(snapshot: &Snapshot, patterns: &[Vec<u8>]) -> Vec<String> {
    let batch = snapshot.count_many(patterns).map(|it| it.unwrap().value);
    let mut all = vec![
        format!("{:?}", Vec::from_iter(batch)),
        format!("{:?}", Vec::from_iter(snapshot.documents())),
    ];
    for pattern in patterns {
        let hits = snapshot.locate_sorted(pattern).unwrap().map(Result::unwrap);
        let spans = snapshot.overlap(pattern, 4).unwrap().map(Result::unwrap);
        let lines = snapshot.lines_containing(pattern).map(|it| it.count()).ok();
        all.push(format!(
            "{} {} {:?} {:?} {:?} {lines:?}",
            snapshot.count(pattern).unwrap().value,
            snapshot.contains(pattern).unwrap().value,
            snapshot.back_off(pattern).unwrap().value,
            Vec::from_iter(hits.map(|it| (it.document, it.offset))),
            Vec::from_iter(spans.map(|it| (it.start, it.end, it.count))),
        ));
    }
    all
}

#[test]
fn every_query_sees_a_filtered_document_as_a_removed_one() {
    for seed in 0..12 {
        let rng = &mut Rng::with_seed(seed);
        let layout = [
            Layout::Pat,
            Layout::compact(),
            Layout::tiny(),
            Layout::sparse(3),
        ][seed as usize % 4];
        let index = memory_index(&Options::new().layout(layout).background(false));
        let texts = random_documents(rng, 6000);
        index
            .bulk_load((0..).map(|it: u32| it.to_string()).zip(&texts))
            .unwrap();
        index.bulk_load([("other", "abc")]).unwrap();
        index.remove("0").unwrap();
        let kept = RoaringBitmap::from_iter((0..texts.len() as u32).filter(|_| rng.bool()));
        let mut filtered = (**index.snapshot().state).clone();
        filtered.segments[0] = filtered.segments[0].filtered(kept.clone());
        for id in (0..texts.len() as u32).filter(|&it| !kept.contains(it)) {
            index.remove(id.to_string()).unwrap();
        }
        let patterns = random_patterns(rng, &texts, 12);
        let filtered = Snapshot::of(Arc::new(filtered));
        assert_eq!(
            answers(&filtered, &patterns),
            answers(&index.snapshot(), &patterns),
            "seed {seed}"
        );
    }
}
