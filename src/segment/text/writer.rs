//! Writing a corpus as text pages.

use rayon::prelude::*;

use super::cutter::{Cut, Edges, cut};
use super::long_lines::LongLines;
use super::page::PageHeader;
use super::recipe;
use crate::Result;
use crate::pager::PageWriter;
use crate::progress::{Phase, Watcher};
use crate::scan::count_newlines;
use crate::segment::section::{self, Codec, Section, SectionKind, SectionStart};
use crate::segment::{Style, column};
use crate::sort::Corpus;
use crate::starts::Starts;
use crate::storage::{Spool, Workspace};

/// Threads cut stretches of this length on their own, so the pages do not depend on the threads.
const STRETCH_BYTES: usize = 1 << 20;
const LEAST_PAGES_PER_STRETCH: usize = 16;

/// With fewer, threads would often wait for the last stretch of a round.
const STRETCHES_PER_THREAD: usize = 4;

/// Writes the text, and then the sections that go with it, on
/// the current rayon pool. Also returns the first position of each page.
pub fn write(
    corpus: &Corpus,
    style: Style,
    pages: &mut PageWriter,
    workspace: &Workspace,
    watcher: Watcher,
) -> Result<(Vec<Section>, Spool)> {
    let section = SectionStart::new(SectionKind::Text, pages);
    let (page_size, end) = (pages.page_size(), corpus.positions());
    let edges = if style.folding.folds() {
        Edges::BetweenCharacters
    } else {
        Edges::Anywhere
    };
    let recipe = style
        .compression_level()
        .map(|level| recipe::choose(corpus, level, page_size));
    let recipe = recipe.transpose()?;
    let stretch = STRETCH_BYTES.max(LEAST_PAGES_PER_STRETCH * page_size.bytes());
    let round = stretch * STRETCHES_PER_THREAD * rayon::current_num_threads();
    let (mut starts, mut newlines_before) = (workspace.spool(), 0);

    for first in (0..end).step_by(round) {
        let stretches = (first..end.min(first + round))
            .into_par_iter()
            .step_by(stretch);
        let cuts = stretches.map(|at| {
            cut(
                corpus,
                edges.floor(corpus, at)..edges.floor(corpus, end.min(at + stretch)),
                page_size,
                recipe.as_ref(),
                edges,
            )
        });
        for Cut { positions, body } in cuts.collect::<Result<Vec<_>>>()?.into_iter().flatten() {
            let ends = || corpus.end_marks_in(positions.clone());
            let header = PageHeader {
                start: positions.start as u64,
                newlines_before,
                end_count: ends().count(),
                len: positions.len(),
            };
            pages.append(&[header.encode(), body].concat())?;
            starts.push_u64(header.start)?;
            newlines_before = match ends().last() {
                Some(last) => count_newlines(corpus.text(last..positions.end)),
                None => newlines_before + count_newlines(corpus.text(positions)),
            };
        }
        watcher(Phase::Storing, end.min(first + round) as u64)?;
    }
    let text = Section {
        codec: if recipe.is_some() {
            Codec::Zstd
        } else {
            Codec::Plain
        },
        ..section.finish(Vec::new(), pages)
    };
    let directory = column::write(SectionKind::TextDirectory, &starts, end as u64, pages)?;
    let mut sections = vec![text, directory];
    if let Some(recipe) = recipe.filter(|recipe| !recipe.dictionary.is_empty()) {
        sections.push(section::write_resident(
            SectionKind::TextDictionary,
            &recipe.dictionary,
            pages,
        )?);
    }
    if matches!(style.starts, Starts::Anywhere | Starts::Words) {
        sections.extend(LongLines::write(corpus, pages)?);
    }
    Ok((sections, starts))
}
