//! The layout with a small depth cap, at which suffixes often agree up to it and then differ.

use std::sync::Arc;

use fastrand::Rng;

use super::anchors::Anchors;
use super::{Compact, CompactWriter, Reach, listing, search};
use crate::Result;
use crate::label::Label;
use crate::pager::{Context, Costs, PageSize};
use crate::segment::Segment;
use crate::segment::documents::DocumentsWriter;
use crate::segment::header::{Fingerprint, Header};
use crate::segment::hits::{Lookup, Matches, Order};
use crate::segment::section::SectionKind;

use crate::segment::Style;
use crate::segment::testing::written;
use crate::segment::text;
use crate::sort::{Branch, Corpus, CorpusWriter, IndexPoints, SuffixStream, Suffixes};
use crate::starts::Starts;
use crate::testing::{occurrences, random_documents, workspace};

/// Suffixes that were sorted by the definition.
struct Sorted(Suffixes);

impl Sorted {
    /// Buckets that are no anchors come in a random order.
    fn to_depth(corpus: &Corpus, depth: usize, anchors: &Anchors) -> Self {
        let starts = (0..corpus.positions()).filter(|&at| corpus.is_index_point(at));
        let mut suffixes: Vec<_> = starts.map(|at| (corpus.suffix(at, depth), at)).collect();
        suffixes.sort_unstable();
        for bucket in suffixes
            .chunk_by_mut(|a, b| a.0 == b.0)
            .filter(|it| !anchors.is_at(corpus, it[0].1))
        {
            Rng::with_seed(bucket[0].1 as u64).shuffle(bucket);
        }
        let branches = suffixes
            .windows(2)
            .map(|pair| match pair[0].0 == pair[1].0 {
                true => Branch::TIE,
                false => corpus.compare(pair[0].1, pair[1].1, 0).0,
            });
        Self(Suffixes {
            bytes_before: Some(
                suffixes
                    .iter()
                    .map(|it| it.1.checked_sub(1).map_or(0, |at| corpus.text(at..it.1)[0]))
                    .collect(),
            ),
            positions: suffixes.iter().map(|it| it.1 as u64).collect(),
            branches: [Branch::NONE]
                .into_iter()
                .chain(branches)
                .take(suffixes.len())
                .collect(),
        })
    }
}

impl SuffixStream for Sorted {
    fn next_batch(&mut self, batch: &mut Suffixes) -> Result<usize> {
        let len = self.0.len().min(777);
        batch.positions.extend(self.0.positions.drain(..len));
        batch.branches.extend(self.0.branches.drain(..len));
        let (bytes, own) = batch
            .bytes_before
            .as_mut()
            .zip(self.0.bytes_before.as_mut())
            .unwrap();
        bytes.extend(own.drain(..len));
        Ok(len)
    }
}

fn build(
    texts: &[Vec<u8>],
    spacing: u32,
    leaf_pages: u32,
    reach: Reach,
) -> (Arc<Compact>, Segment) {
    let (workspace, quiet) = (&workspace(1 << 30), &|_, _| Ok(()));
    let [bytes, marks @ ..] = [(); 3].map(|()| workspace.spool());
    let mut corpus = CorpusWriter::new(IndexPoints::Every(1), bytes, marks);
    let mut documents = DocumentsWriter::new(workspace);
    for text in texts {
        corpus.extend(text).unwrap();
        corpus.end_document().unwrap();
        documents
            .push(
                &Label::named(""),
                &mut Default::default(),
                corpus.position(),
            )
            .unwrap();
    }
    let corpus = &corpus.finish().unwrap();
    let writer =
        CompactWriter::new(corpus, spacing, leaf_pages, reach, PageSize::MIN, workspace).unwrap();
    let (file, mut sections) = written(|pages| {
        let (text, page_starts) = text::write(
            corpus,
            Style {
                layout: crate::Layout::Pat,
                compresses_text: false,
                starts: Starts::Anywhere,
                folding: crate::Folding::NONE,
            },
            pages,
            workspace,
            quiet,
        )
        .unwrap();
        let suffixes = Sorted::to_depth(corpus, reach.depth, &writer.anchors);
        [
            text,
            documents.finish(workspace, pages).unwrap(),
            writer
                .write_sorted(suffixes, page_starts, pages, quiet)
                .unwrap(),
        ]
        .concat()
    });
    sections
        .iter_mut()
        .for_each(|it| it.load_if_resident(&file).unwrap());
    let header = Header {
        version: crate::version::SEGMENT.0,
        fingerprint: Fingerprint {
            page_size: PageSize::MIN,
            pages: file.pages(),
            digest: 0,
        },
        documents: texts.len() as u32,
        positions: corpus.positions() as u64,
        starts: Starts::Anywhere,
        sections,
    };
    assert!(header.section(SectionKind::Bwt).is_some());
    let compact = Arc::new(Compact::from_header(&header, reach).unwrap());
    let segment = Segment::with_structure(file, header, Some(Arc::new(Arc::clone(&compact))));
    (compact, segment.unwrap())
}

/// Copies of one text, each changed about once in every `stretch` bytes, some by a run.
fn near_copies(rng: &mut Rng, stretch: usize) -> Vec<Vec<u8>> {
    let letters = rng.u8(2..9);
    let base: Vec<u8> = (0..rng.usize(60..600)).map(|_| rng.u8(..letters)).collect();
    let copy = |_| {
        let mut copy = Vec::new();
        for piece in base[rng.usize(..4)..].chunks(stretch) {
            copy.extend(piece);
            copy.extend(std::iter::repeat_n(
                rng.u8(..2),
                [0, 1, 1, 30][rng.usize(..4)],
            ));
        }
        copy
    };
    (0..6000 / base.len()).map(copy).collect()
}

fn listed(matches: Matches, segment: &Segment, cx: &mut Context) -> Vec<u64> {
    let (mut positions, ascends) = (Vec::new(), matches.ascends());
    let mut cursor = matches
        .cursor(if ascends {
            Order::Ascending
        } else {
            Order::Any
        })
        .unwrap();
    while cursor.step(segment, &mut positions, cx).unwrap() {}
    assert!(!ascends || positions.is_sorted());
    positions.sort_unstable();
    positions
}

#[test]
fn every_way_of_listing_agrees_with_a_scan_at_a_small_depth_cap() {
    let mut notes = String::new();
    for seed in 0..210 {
        let rng = &mut Rng::with_seed(seed);
        let filler_gap = rng.usize(2..9);
        let reach = Reach {
            depth: filler_gap + rng.usize(7..12),
            filler_gap,
        };
        let stretch = reach.depth + rng.usize(..4) - 2;
        let texts = match seed % 3 {
            0 => random_documents(rng, 5000),
            _ => near_copies(rng, stretch),
        };
        let leaf_pages = [0, 0, 0, 0, 1, 2, 3][seed as usize % 7];
        let (compact, segment) = &build(&texts, rng.u32(4..12), leaf_pages, reach);
        for _ in 0..60 {
            let source = rng.choice(&texts).unwrap();
            let start = rng.usize(..=source.len());
            let end = source.len().min(start + rng.usize(1..reach.depth + 8));
            let mut pattern = source[start..end].to_vec();
            pattern.extend((pattern.is_empty() || rng.u32(..8) == 0).then(|| rng.u8(..3)));

            let (mut right, mut first) = (Vec::new(), 0);
            for text in &texts {
                right.extend(
                    occurrences(text, &pattern)
                        .iter()
                        .map(|offset| first + offset),
                );
                first += text.len() as u64 + 1;
            }
            let mut cx = Context::default().tracing(0);
            let mut ways = vec![segment.find(&pattern, &mut cx).unwrap()];
            if pattern.len() <= reach.depth {
                let found =
                    search::search(compact, &mut Lookup::to_list(segment, &pattern), &mut cx)
                        .unwrap();
                assert_eq!(
                    found.count(),
                    right.len() as u64,
                    "seed {seed}: {pattern:?}"
                );
                ways.extend(
                    listing::ways(compact, segment, &pattern, found, &Costs::LOCAL)
                        .into_iter()
                        .map(|it| it.1),
                );
            }
            for way in ways {
                let mut cursor = way.cursor(Order::Any).unwrap();
                let mut in_any_order = Vec::new();
                while cursor.step(segment, &mut in_any_order, &mut cx).unwrap() {}
                in_any_order.sort_unstable();
                assert_eq!(in_any_order, right, "seed {seed}: {pattern:?}");
                assert_eq!(
                    listed(way, segment, &mut cx),
                    right,
                    "seed {seed}: {pattern:?}"
                );
            }
            notes.extend(cx.into_trace().notes);
        }
    }
    for way in [
        "has no anchor",
        "left in the bwt",
        "and then check",
        "by one byte",
        "check those in the text",
        "walking left",
        "of the part at byte",
        "by a scan",
        "pages of the leaf",
        "a set of pages",
    ] {
        assert!(notes.matches(way).count() >= 20, "{way}");
    }
}

#[test]
fn superset_and_joined_listings_lose_no_hit() {
    let (mut with_extras, mut joins) = (0, 0);
    for seed in 0..60 {
        let rng = &mut Rng::with_seed(seed);
        let reach = Reach {
            depth: 16,
            filler_gap: rng.usize(2..5),
        };
        let texts = near_copies(rng, 5);
        let (compact, segment) = &build(&texts, rng.u32(4..12), 0, reach);
        let cx = &mut Context::default().tracing(0);
        for _ in 0..10 {
            let len = rng.usize(1..=reach.longest_walked());
            let draw = |_| rng.choice(texts[0].windows(len)).unwrap();
            let patterns = std::collections::BTreeSet::from_iter((0..6).map(draw));
            let (mut all, mut right) = (Vec::new(), Vec::new());
            for pattern in patterns {
                let found =
                    search::search(compact, &mut Lookup::to_list(segment, pattern), cx).unwrap();
                let superset = listing::superset(compact, segment, pattern, &found);
                let mut ways = listing::ways(compact, segment, pattern, found, &Costs::LOCAL);
                let hits = listed(ways.last().unwrap().1.clone(), segment, cx);
                if let Some(superset) = superset.map(|it| listed(it, segment, cx)) {
                    assert!(hits.iter().all(|it| superset.binary_search(it).is_ok()));
                    with_extras += u32::from(superset.len() > hits.len());
                }
                // The last is a scan, and the one before it a walk if there is any.
                all.push(ways.swap_remove(ways.len().saturating_sub(2)).1);
                right.extend(hits);
            }
            right.sort_unstable();
            let walks = |all: Vec<Matches>| {
                let mut cx = Context::default().tracing(0);
                let lists = all.into_iter().map(|it| listed(it, segment, &mut cx));
                let hits = Vec::from_iter(lists).concat();
                (
                    hits,
                    cx.into_trace().notes.concat().matches("walking").count(),
                )
            };
            let (apart, together) = (walks(all.clone()), walks(vec![Matches::union(all)]));
            assert_eq!(together, (right, apart.1.min(1)), "seed {seed}");
            joins += u32::from(apart.1 > 1);
        }
    }
    assert!(with_extras > 50 && joins > 50, "{with_extras} {joins}");
}
