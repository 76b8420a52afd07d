//! The encodings of segments far larger than a test can write.

use super::walk::Walk;
use super::{PatTree, write_tree};
use crate::Result;
use crate::pager::{Context, PageSize};
use crate::segment::column::{Column, ColumnWriter};
use crate::segment::section::SectionKind;
use crate::segment::testing::written;
use crate::sort::{self, CorpusWriter, SuffixStream, Suffixes};
use crate::testing::{occurrences, random_documents, random_patterns, workspace};

const PAGE_SIZE: PageSize = PageSize::MIN;

/// Spreads positions out by a factor.
struct Stretched<S>(S, u64);

impl<S: SuffixStream> SuffixStream for Stretched<S> {
    fn next_batch(&mut self, batch: &mut Suffixes) -> Result<usize> {
        let len = self.0.next_batch(batch)?;
        let new = batch.positions.iter_mut().rev().take(len);
        new.for_each(|position| *position *= self.1);
        Ok(len)
    }
}

#[test]
fn trees_hold_positions_of_up_to_47_bits() {
    for width in [31, 32, 33, 34, 40, 46, 47] {
        let rng = &mut fastrand::Rng::with_seed(width);
        let text = [random_documents(rng, 60_000).concat()];
        let workspace = &workspace(1 << 30);
        let mut corpus = CorpusWriter::new(
            crate::sort::IndexPoints::Every(1),
            workspace.spool(),
            [workspace.spool(), workspace.spool()],
        );
        corpus.extend(&text[0]).unwrap();
        corpus.end_document().unwrap();
        let corpus = corpus.finish().unwrap();

        let (positions, quiet) = (1 << width, &|_, _| Ok(()));
        let factor = positions / corpus.positions() as u64;
        let suffixes = Stretched(
            sort::sort(&corpus, sort::Detail::ALL, workspace, quiet).unwrap(),
            factor,
        );
        let (file, section) = written(|pages| {
            write_tree(suffixes, positions, None, pages, workspace, quiet).unwrap()
        });
        let tree = PatTree::from_section(&section, PAGE_SIZE, positions, 0).unwrap();
        assert!(tree.page_depth > 1);

        let cx = &mut Context::default();
        for pattern in random_patterns(rng, &text, 60) {
            let pattern = &pattern[..pattern.len().min(sort::DEPTH_CAP)];
            let offsets = occurrences(&text[0], pattern);
            let wanted: Vec<_> = offsets.iter().map(|offset| offset * factor).collect();
            let locus = tree.descend(&file, pattern, cx).unwrap();
            if !wanted.is_empty() {
                assert!(
                    wanted.contains(&locus.suffixes.sample)
                        && locus.suffixes.count == wanted.len() as u64
                );
                let (mut walk, mut found) = (Walk::new(locus), Vec::new());
                while walk.step(&tree, &file, &mut found, cx).unwrap() {}

                found.sort_unstable();
                assert_eq!(found, wanted, "width {width}");
            }
        }
    }
}

#[test]
fn columns_hold_keys_of_up_to_56_bits() {
    for width in [20, 32, 33, 47, 56] {
        let rng = &mut fastrand::Rng::with_seed(width);
        let mut keys: Vec<_> = (0..30_000).map(|_| rng.u64(..1 << width)).collect();
        keys.sort_unstable();
        keys.dedup();
        let (file, section) = written(|pages| {
            let mut column =
                ColumnWriter::new(SectionKind::DocumentStarts, (1 << width) - 1, pages);
            keys.iter().for_each(|&key| column.push(key).unwrap());
            column.finish().unwrap()
        });
        let column = Column::from_section(&section, PAGE_SIZE).unwrap();
        column.verify(&file).unwrap();
        let cx = &mut Context::default();
        for _ in 0..300 {
            let target = rng.u64(keys[0]..1 << width);
            let index = keys.partition_point(|&key| key <= target) - 1;
            let found = column.floor(&file, target, cx).unwrap();
            assert_eq!(found, (index as u64, keys[index]));
        }
    }
}
