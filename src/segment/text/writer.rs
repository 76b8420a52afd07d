//! Cutting a corpus into text pages.

use std::ops::Range;

use rayon::prelude::*;

use super::compressed;
use super::page::{self, BYTES_PER_END, HEADER_BYTES, PageHeader};
use crate::Result;
use crate::pager::{PageSize, PageWriter};
use crate::progress::{Phase, Watcher};
use crate::scan::count_newlines;
use crate::segment::column;
use crate::segment::compression::Compressor;
use crate::segment::section::{Codec, Section, SectionKind, SectionStart};
use crate::sort::Corpus;
use crate::storage::Workspace;

/// Threads cut stretches of this length on their own, so the pages do not depend on the threads.
const STRETCH_BYTES: usize = 1 << 20;
const LEAST_PAGES_PER_STRETCH: usize = 16;

/// A page without its header.
struct Cut {
    positions: Range<usize>,
    body: Vec<u8>,
}

/// Writes the text and its directory, on the current rayon pool.
pub fn write(
    corpus: &Corpus,
    compresses: bool,
    pages: &mut PageWriter,
    workspace: &Workspace,
    watcher: Watcher,
) -> Result<[Section; 2]> {
    let section = SectionStart::new(SectionKind::Text, pages);
    let (page_size, end) = (pages.page_size(), corpus.positions());
    let stretch = STRETCH_BYTES.max(LEAST_PAGES_PER_STRETCH * page_size.bytes());
    let round = stretch * rayon::current_num_threads();
    let (mut starts, mut newlines_before) = (workspace.spool(), 0);

    for first in (0..end).step_by(round) {
        let stretches = (first..end.min(first + round))
            .into_par_iter()
            .step_by(stretch);
        let cuts =
            stretches.map(|at| cut(corpus, at..end.min(at + stretch), page_size, compresses));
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
        codec: if compresses {
            Codec::Zstd
        } else {
            Codec::Plain
        },
        ..section.finish(Vec::new(), pages)
    };
    let directory = column::write(SectionKind::TextDirectory, &starts, end as u64, pages)?;
    Ok([text, directory])
}

fn cut(
    corpus: &Corpus,
    mut rest: Range<usize>,
    page_size: PageSize,
    compresses: bool,
) -> Result<Vec<Cut>> {
    let mut compressor = compresses.then(|| Compressor::new(page_size)).transpose()?;
    let mut cuts = Vec::new();
    while !rest.is_empty() {
        let plain_len = plain_len(corpus, &rest, page_size);
        let compressed = match &mut compressor {
            Some(compressor) => {
                compressed::fill_page(compressor, corpus, &rest, page_size, plain_len)?
            }
            None => None,
        };
        let (len, body) = compressed.unwrap_or_else(|| {
            let mut body = corpus.text(rest.start..rest.start + plain_len).to_vec();
            page::push_ends(corpus, rest.start..rest.start + plain_len, &mut body);
            (plain_len, body)
        });
        let positions = rest.start..rest.start + len;
        rest.start = positions.end;
        cuts.push(Cut { positions, body });
    }
    Ok(cuts)
}

/// How many of the positions `rest` a page holds as they are.
fn plain_len(corpus: &Corpus, rest: &Range<usize>, page_size: PageSize) -> usize {
    let mut room = page_size.payload() - HEADER_BYTES;
    for end in corpus.end_marks_in(rest.start..rest.end.min(rest.start + room)) {
        let offset = end - rest.start;
        if offset + 1 + BYTES_PER_END > room {
            return offset.min(room);
        }
        room -= BYTES_PER_END;
    }
    room.min(rest.len())
}
