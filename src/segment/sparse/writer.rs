//! Writing the sparse layout, in one pass over the sorted suffixes.

use rayon::prelude::*;

use super::alphabet::Alphabet;
use super::points::{self, PointWriter, Stretch};
use super::short::{self, Prefix, Prefixes};
use super::string_btree::TreeWriter;
use super::{MAX_LEADING, Shape};
use crate::Result;
use crate::memory::Reservation;
use crate::pager::{PageSize, PageWriter};
use crate::progress::{Phase, Watcher};
use crate::segment::header::position_bits;
use crate::segment::layout::Points;
use crate::segment::section::Section;
use crate::segment::structure::StructureWriter;
use crate::sort::{self, Branch, Corpus, LOOKAHEAD, RecordSorter, SuffixStream, Suffixes};
use crate::storage::{Spool, Workspace};

/// The suffixes that are dealt with together. It is fixed, since it shapes the index of points.
const STRETCH_LEN: usize = 1 << 17;
/// For each of them: itself in two stretches, its point, and the lists that points are cut with.
const BYTES_PER_SUFFIX: usize = 48;

/// The stored symbols go on for about so many bits past where neighbours part in random text.
const SPARE_BITS: u32 = 12;

const POINTS_PER_TASK: usize = 1 << 12;

pub struct SparseWriter<'a> {
    corpus: &'a Corpus,
    shape: Shape,
    between: Option<BetweenWriter<'a>>,
    workspace: &'a Workspace,
    _reservation: Reservation,
}

impl<'a> SparseWriter<'a> {
    /// The corpus has an index point at the start of each `block`.
    pub fn new(
        corpus: &'a Corpus,
        block: usize,
        points: Points,
        page_size: PageSize,
        workspace: &'a Workspace,
    ) -> Self {
        let shape = shape_of(corpus, block, points, page_size);
        let stretch_bytes = BYTES_PER_SUFFIX * STRETCH_LEN.min(shape.suffixes as usize);
        Self {
            _reservation: workspace.budget.reserve(stretch_bytes),
            between: (block > 1).then(|| BetweenWriter::new(corpus, shape.clone(), workspace)),
            corpus,
            shape,
            workspace,
        }
    }
}

impl StructureWriter for SparseWriter<'_> {
    fn write(
        mut self: Box<Self>,
        _: Spool,

        pages: &mut PageWriter,
        watcher: Watcher,
    ) -> Result<Vec<Section>> {
        let mut between = self.between.take();
        let (corpus, shape, workspace) = (self.corpus, &self.shape, self.workspace);
        let mut stream = sort::sort(corpus, sort::Detail::ALL, workspace, watcher)?;
        let mut tree = TreeWriter::new(corpus, shape, pages, workspace);

        // Whole stretches are written while the next are merged.
        let (mut ready, mut next, mut done) = (Suffixes::default(), Suffixes::default(), 0);
        while done < shape.suffixes {
            watcher(Phase::Writing, done)?;
            let write_ready = || {
                let add_to_tree = || tree.add(&ready.positions, &ready.branches);
                let add_between = || between.as_mut().map_or(Ok(()), |it| it.add(&ready));
                let (to_tree, to_between) = rayon::join(add_to_tree, add_between);
                to_tree.and(to_between)
            };
            let (written, has_more) = rayon::join(write_ready, || fill(&mut stream, &mut next));
            written?;
            done += ready.len() as u64;
            let spare = if has_more? {
                next.len() % STRETCH_LEN
            } else {
                0
            };
            std::mem::swap(&mut ready, &mut next);
            ready.move_last_to(spare, &mut next);
        }
        drop((stream, ready, next));
        watcher(Phase::Writing, done)?;

        let mut sections = Vec::from(tree.finish()?);
        if let Some(between) = between {
            sections.extend(between.finish(pages, workspace)?);
        }
        Ok(sections)
    }
}

/// Reads up to a stretch or more. Returns false if the stream ended before that.
fn fill(stream: &mut impl SuffixStream, suffixes: &mut Suffixes) -> Result<bool> {
    while suffixes.len() < STRETCH_LEN {
        if stream.next_batch(suffixes)? == 0 {
            return Ok(false);
        }
    }
    Ok(true)
}

fn shape_of(corpus: &Corpus, block: usize, points: Points, page_size: PageSize) -> Shape {
    let counts = byte_counts(corpus);
    let alphabet = Alphabet::new(|byte| counts[usize::from(byte)] > 0);

    // The paper's first heuristic. In a genome neighbours part early and symbols are short, so a
    // few more of them refute most absent patterns. In code they would only take space.
    let total = counts.iter().sum::<u64>() as f64;
    let shares = counts.iter().filter(|&&n| n > 0).map(|&n| n as f64 / total);
    let entropy: f64 = shares.map(|share| -share * share.log2()).sum();
    let parting = (corpus.suffixes() as f64).log2() / entropy.max(0.01);
    let leading = parting.ceil() as usize + (SPARE_BITS / alphabet.width) as usize;
    Shape {
        page_size,
        position_bits: position_bits(corpus.positions() as u64),
        block,
        points,
        leading: leading.min(MAX_LEADING),
        suffixes: corpus.suffixes(),
        alphabet,
    }
}

fn byte_counts(corpus: &Corpus) -> Vec<u64> {
    let count = |bytes: &[u8]| {
        let mut counts = vec![0; 256];
        bytes
            .iter()
            .for_each(|&byte| counts[usize::from(byte)] += 1);
        counts
    };
    let add = |a: Vec<u64>, b: Vec<u64>| a.iter().zip(b).map(|(a, b)| a + b).collect();
    let pieces = corpus.text(0..corpus.positions()).par_chunks(1 << 20);
    let mut counts = pieces.map(count).reduce(|| vec![0; 256], add);
    counts[0] -= corpus.end_marks_in(0..corpus.positions()).count() as u64;
    counts
}

/// Writes what finds the hits that start between index points: the points and the short index.
struct BetweenWriter<'a> {
    corpus: &'a Corpus,
    shape: Shape,
    points: Box<dyn PointWriter + 'a>,
    next_rank: u64,
    ys: Vec<u128>,
    prefixes: Prefixes<'a>,
    sorter: RecordSorter<Prefix>,
}

impl<'a> BetweenWriter<'a> {
    fn new(corpus: &'a Corpus, shape: Shape, workspace: &'a Workspace) -> Self {
        Self {
            corpus,
            points: points::writer(shape.points, shape.plane(), workspace),
            next_rank: 0,
            ys: Vec::new(),
            prefixes: Prefixes::new(corpus, shape.block),
            sorter: RecordSorter::new(workspace),
            shape,
        }
    }

    fn add(&mut self, suffixes: &Suffixes) -> Result<()> {
        let positions = suffixes.positions.chunks(STRETCH_LEN);
        for (positions, branches) in positions.zip(suffixes.branches.chunks(STRETCH_LEN)) {
            self.add_stretch(positions, branches)?;
        }
        Ok(())
    }

    fn add_stretch(&mut self, positions: &[u64], branches: &[Branch]) -> Result<()> {
        let (corpus, shape) = (self.corpus, &self.shape);
        let first_x = self.next_rank;
        self.next_rank += positions.len() as u64;
        let add_points = || {
            self.ys.resize(positions.len(), 0);
            let tasks = self
                .ys
                .par_chunks_mut(POINTS_PER_TASK)
                .zip(positions.par_chunks(POINTS_PER_TASK));
            tasks.for_each(|(ys, positions)| gather_ys(corpus, shape, positions, ys));
            self.points.add(Stretch {
                first_x,
                ys: &self.ys,
            })
        };
        let add_prefixes = || (self.prefixes).add(positions, branches, |it| self.sorter.push(it));
        let (to_points, to_prefixes) = rayon::join(add_points, add_prefixes);
        to_points.and(to_prefixes)
    }

    fn finish(mut self, pages: &mut PageWriter, workspace: &Workspace) -> Result<Vec<Section>> {
        let mut sections = self.points.finish(pages)?;
        self.prefixes.finish(|prefix| self.sorter.push(prefix))?;
        sections.push(short::write(self.sorter, &self.shape, pages, workspace)?);
        Ok(sections)
    }
}

fn gather_ys(corpus: &Corpus, shape: &Shape, positions: &[u64], ys: &mut [u128]) {
    for (i, y) in ys.iter_mut().enumerate() {
        if let Some(&later) = positions.get(i + LOOKAHEAD) {
            corpus.prefetch((later as usize).saturating_sub(shape.block), shape.block);
        }
        *y = shape.y_of(corpus, positions[i] as usize);
    }
}
