//! The folded text of a segment. It is not stored: each page is folded as it is read, and the pool keeps
//! that behind the original.
//!
//! A directory says where in the folded text each page starts. A page that folds to nothing, such as one
//! within a long run of spaces, is left out of it.

use rayon::prelude::*;

use super::Text;
use super::page::{HEADER_BYTES, PageHeader, TextPage};
use crate::encoding::FieldWriter;
use crate::pager::{Context, PageWriter, PagedFile};
use crate::progress::Watcher;
use crate::segment::column::{self, Column};
use crate::segment::header::Header;
use crate::segment::section::{Section, SectionKind};
use crate::sort::{Corpus, CorpusWriter};
use crate::storage::{Spool, Workspace};
use crate::{Folding, Result, utf8};

/// So much text is folded at a time, on all threads.
const BYTES_PER_ROUND: usize = 1 << 20;

#[derive(Clone)]
pub struct FoldedText {
    pub folding: Folding,
    pub positions: u64,
    /// For each page, twice its first position. That is plus 1 if it starts within a run of spaces, whose
    /// one space an earlier page has given.
    pub directory: Column,
    /// The number that each has among the pages of the text, if any of those is left out.
    pub pages: Option<Column>,
}

impl FoldedText {
    pub fn from_header(header: &Header) -> Option<Self> {
        let (folding, positions) = header.fold()?;
        let directory = Column::from_header(header, SectionKind::FoldedDirectory)?;
        let pages = match header.section(SectionKind::FoldedPages) {
            Some(section) => Some(Column::from_section(section, header.page_size())?),
            None => None,
        };
        let all = header.section(SectionKind::Text)?.page_count();
        let listed = pages.as_ref().map_or(all, Column::len);
        let fits = listed == directory.len()
            && listed <= all
            && positions <= Folding::MOST_GROWTH * header.positions;
        fits.then_some(Self {
            folding,
            positions,
            directory,
            pages,
        })
    }

    /// The number, among the pages of the text, of the one with this entry in the directory.
    pub fn stored_page(&self, file: &PagedFile, entry: u64, cx: &mut Context) -> Result<u64> {
        self.pages
            .as_ref()
            .map_or(Ok(entry), |it| Ok(it.get::<1>(file, entry, cx)?[0]))
    }
}

/// The fold of a page's text on its own, and the offsets in it of the page's `ends`.
fn fold_page(
    folding: Folding,
    text: &[u8],
    ends: impl Iterator<Item = usize>,
) -> Option<(Vec<u8>, Vec<usize>)> {
    let (mut folded, mut folded_ends, mut from) = (Vec::with_capacity(text.len()), Vec::new(), 0);
    for end in ends {
        folding.append(text.get(from..end)?, false, &mut folded);
        folded_ends.push(folded.len());
        folded.push(0);
        from = end + 1;
    }
    folding.append(text.get(from..)?, false, &mut folded);
    Some((folded, folded_ends))
}

/// Appends to a page that has been unpacked its fold, in the form of another page.
pub fn append_fold(folding: Folding, plain: &mut Vec<u8>) -> Option<()> {
    let header = PageHeader::decode(plain)?;
    plain.truncate(header.plain_bytes());
    let (text, ends) = plain[HEADER_BYTES..].split_at_checked(header.len)?;
    let ends = ends
        .as_chunks()
        .0
        .iter()
        .map(|it| u32::from_le_bytes(*it) as usize);
    let (folded, ends) = fold_page(folding, text, ends)?;
    plain.extend(
        PageHeader {
            len: folded.len(),
            ..header
        }
        .encode(),
    );
    plain.extend(folded);
    ends.into_iter().for_each(|end| plain.put_u32(end as u32));
    Some(())
}

/// The fold of a whole corpus, and where its pages lie in that.
pub struct Fold {
    folding: Folding,
    pub corpus: Corpus,
    /// The first position of each page that is in the directory.
    pub page_starts: Spool,
    keys: Spool,
    pages: Spool,
    leaves_out_pages: bool,
}

impl Fold {
    /// `page_starts` are those of the `original`. `out` is empty.
    pub fn new(
        original: &Corpus,
        page_starts: Spool,
        folding: Folding,
        mut out: CorpusWriter,
        workspace: &Workspace,
        watcher: Watcher,
    ) -> Result<Self> {
        let [mut starts, mut keys, mut pages] = [(); 3].map(|()| workspace.spool());
        let mut reader = page_starts.reader();
        let (mut start, mut number, mut is_after_space) = (reader.u64()? as usize, 0, false);
        while start < original.positions() {
            let (mut round, first) = (Vec::new(), start);
            while start < original.positions().min(first + BYTES_PER_ROUND) {
                let end = if reader.is_done() {
                    original.positions()
                } else {
                    reader.u64()? as usize
                };
                round.push(std::mem::replace(&mut start, end)..end);
            }
            let fold = |page: std::ops::Range<usize>| {
                let ends = original
                    .end_marks_in(page.clone())
                    .map(|it| it - page.start);
                fold_page(folding, original.text(page.clone()), ends)
                    .expect("a corpus has its ends in order")
            };
            for (text, ends) in Vec::from_par_iter(round.into_par_iter().map(fold)) {
                let mut from = usize::from(is_after_space && text.starts_with(b" "));
                if from < text.len() {
                    starts.push_u64(out.position())?;
                    keys.push_u64(2 * out.position() + from as u64)?;
                    pages.push_u64(number)?;
                    is_after_space = folding.contains(Folding::SPACE) && text.ends_with(b" ");
                }
                for end in ends {
                    out.extend(&text[std::mem::replace(&mut from, end + 1)..end])?;
                    out.end_document()?;
                }
                out.extend(&text[from..])?;
                number += 1;
            }
            workspace.budget.require_room_for_text(out.position())?;
            watcher(crate::Phase::Storing, original.positions() as u64)?;
        }
        Ok(Self {
            folding,
            corpus: out.finish()?,
            page_starts: starts,
            leaves_out_pages: pages.len() < page_starts.len(),
            keys,
            pages,
        })
    }

    /// The text has so many `stored_pages`.
    pub fn write(&self, stored_pages: u64, pages: &mut PageWriter) -> Result<Vec<Section>> {
        let positions = self.corpus.positions() as u64;
        let mut sections = vec![column::write(
            SectionKind::FoldedDirectory,
            &self.keys,
            2 * positions,
            pages,
        )?];
        self.folding.encode(&mut sections[0].parameters);
        sections[0].parameters.put_u64(positions);
        if self.leaves_out_pages {
            sections.push(column::write(
                SectionKind::FoldedPages,
                &self.pages,
                stored_pages,
                pages,
            )?);
        }
        Ok(sections)
    }
}

impl Text<'_> {
    /// Folds a copy of the `original` text into `out`, and checks the directory against that.
    pub fn verify_fold(
        self,
        folded: &FoldedText,
        original: &Corpus,
        out: CorpusWriter,
        workspace: &Workspace,
    ) -> Result<Corpus> {
        let (file, cx) = (self.file, &mut Context::default());
        let wrong = || file.damaged(0, "the directory of the folded text does not fit the text");
        for start in self.directory.keys(file, cx) {
            if !utf8::is_boundary(original.text(0..original.positions()), start? as usize) {
                return Err(wrong());
            }
        }
        let fold = Fold::new(
            original,
            self.page_starts(workspace)?,
            folded.folding,
            out,
            workspace,
            &|_, _| crate::cancel::check(),
        )?;
        if fold.corpus.positions() as u64 != folded.positions
            || fold.leaves_out_pages != folded.pages.is_some()
            || fold.keys.len() / 8 != folded.directory.len()
        {
            return Err(wrong());
        }
        for (column, right) in [&folded.directory]
            .into_iter()
            .chain(&folded.pages)
            .zip([&fold.keys, &fold.pages])
        {
            column.verify(file)?;
            let mut right = right.reader();
            for key in column.keys(file, cx) {
                if key? != right.u64()? {
                    return Err(wrong());
                }
            }
        }
        Ok(fold.corpus)
    }

    /// The page that has a position of the folded text: as it is stored, and folded. The latter may start
    /// with a space that belongs to an earlier page.
    pub(super) fn both_pages_at(
        self,
        folded: &FoldedText,
        position: u64,
        purpose: &str,
        cx: &mut Context,
    ) -> Result<(TextPage, TextPage)> {
        let (entry, key) = folded
            .directory
            .floor(self.file, position.saturating_mul(2) | 1, cx)?;
        let number = folded.stored_page(self.file, entry, cx)?;
        let reason = || format!("{purpose} at position {position} of the folded text");
        let original = self.read_page(number, 0, reason, cx)?;
        let fold = original
            .folded((key / 2).saturating_sub(key % 2))
            .filter(|it| it.holds(position));
        let cause = || format!("it does not hold position {position} of the folded text");
        Ok((
            original,
            fold.ok_or_else(|| self.file.damaged(self.pages.start + number, cause()))?,
        ))
    }

    /// Where the end mark at this position of the original stands in the indexed text.
    pub fn indexed_end_mark(self, position: u64, cx: &mut Context) -> Result<u64> {
        let Some(folded) = &self.folded else {
            return Ok(position);
        };
        let number = self.page_of(position, cx)?;
        let entry = folded.pages.as_ref().map_or(Ok(number), |it| {
            Result::Ok(it.floor(self.file, number, cx)?.0)
        })?;
        let [key] = folded.directory.get(self.file, entry, cx)?;
        let (original, fold) =
            self.both_pages_at(folded, key / 2, "find the end of a document", cx)?;
        let end = fold.ends().nth(original.ends_before(position));
        end.map(|it| fold.header.start + it as u64).ok_or_else(|| {
            self.file.damaged(
                self.pages.start + number,
                format!("no document ends at position {position}"),
            )
        })
    }
}
