//! Where a segment's text has long lines.
//!
//! Elsewhere, two hits that are far apart cannot be in one line. A search learns that from their
//! positions, without reading the text.

use bytes::Bytes;
use memchr::{memchr, memrchr};

use crate::Result;
use crate::encoding::{FieldReader, FieldWriter};
use crate::pager::{PageWriter, PagedFile};
use crate::segment::section::{self, Section, SectionKind};
use crate::sort::{Corpus, is_marked};

/// A line is long if it has more bytes. Only a newline ends one, not the end of a document.
const LONGEST_SHORT_LINE: u32 = 200;

/// The text is cut into stretches of a power of two, and each has a bit.
const LEAST_STRETCH_BITS: u32 = 10;
const MOST_STRETCHES: usize = 1 << 15;

/// Less text is scanned too soon to repay one more page, and so is text with long lines nearly
/// everywhere. The crash and fuzz tests have only such texts.
const LEAST_PAGES_OF_TEXT: usize = if cfg!(test) { 4 } else { 128 };
const MOST_EIGHTHS_MARKED: usize = if cfg!(test) { 16 } else { 7 };

#[derive(Clone, PartialEq)]
pub struct LongLines {
    longest_short: u32,
    stretch_bits: u32,
    /// Set for each stretch that has a byte of a long line.
    marks: Bytes,
}

impl LongLines {
    fn find(corpus: &Corpus, longest_short: u32, stretch_bits: u32) -> Self {
        let text = corpus.text(0..corpus.positions());
        let mut marks = vec![0; (text.len() >> stretch_bits) / 8 + 1];
        let (mut start, window) = (0, longest_short as usize + 1);
        while let Some(ahead) = text.get(start..start + window) {
            let end = memrchr(b'\n', ahead)
                .map(|at| start + at)
                .unwrap_or_else(|| {
                    let end = memchr(b'\n', &text[start..]).map_or(text.len(), |at| start + at);
                    for stretch in start >> stretch_bits..=(end - 1) >> stretch_bits {
                        marks[stretch / 8] |= 1 << (stretch % 8);
                    }
                    end
                });
            start = end + 1;
        }
        Self {
            longest_short,
            stretch_bits,
            marks: marks.into(),
        }
    }

    /// Writes nothing for a short text, or one that has long lines nearly everywhere.
    pub fn write(corpus: &Corpus, pages: &mut PageWriter) -> Result<Option<Section>> {
        let positions = corpus.positions();
        if positions < LEAST_PAGES_OF_TEXT * pages.page_size().bytes() {
            return Ok(None);
        }
        let stretch = (positions / MOST_STRETCHES + 1).next_power_of_two();
        let stretch_bits = stretch.ilog2().max(LEAST_STRETCH_BITS);
        let lines = Self::find(corpus, LONGEST_SHORT_LINE, stretch_bits);
        let marked: usize = lines.marks.iter().map(|it| it.count_ones() as usize).sum();
        if marked << stretch_bits > positions / 8 * MOST_EIGHTHS_MARKED {
            return Ok(None);
        }
        let mut section = section::write_resident(SectionKind::LongLines, &lines.marks, pages)?;
        section.parameters.put_u32(lines.longest_short);
        section.parameters.put_u32(lines.stretch_bits);
        Ok(Some(section))
    }

    pub fn from_section(section: &Section, positions: u64) -> Option<Self> {
        let mut fields = FieldReader::new(&section.parameters);
        let lines = Self {
            longest_short: fields.u32()?,
            stretch_bits: fields.u32()?,
            marks: section.resident.clone(),
        };
        let last = positions.checked_shr(lines.stretch_bits)?;
        (lines.marks.len() as u64 == last / 8 + 1).then_some(lines)
    }

    /// How far the line of the byte at `position` can reach to either side, if it is surely short.
    #[inline]
    pub fn reach_from(&self, position: u64) -> Option<u64> {
        let stretch = (position >> self.stretch_bits) as usize;
        let is_short = stretch / 8 < self.marks.len() && !is_marked(&self.marks, stretch);
        is_short.then_some(self.longest_short.into())
    }

    pub fn verify(&self, file: &PagedFile, corpus: &Corpus) -> Result<()> {
        match *self == Self::find(corpus, self.longest_short, self.stretch_bits) {
            true => Ok(()),
            false => Err(file.damaged(0, "the marks of long lines do not fit the text")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sort::{CorpusWriter, IndexPoints};
    use crate::testing::workspace;

    #[test]
    fn just_the_stretches_of_long_lines_are_marked() {
        for seed in 0..200 {
            let rng = &mut fastrand::Rng::with_seed(seed);
            let line =
                |rng: &mut fastrand::Rng| [vec![b'a'; rng.usize(..12)], vec![b'\n']].concat();
            let mut text = Vec::from_iter((0..rng.usize(..30)).flat_map(|_| line(rng)));
            text.truncate(rng.usize(..=text.len()));
            let [bytes, marks @ ..] = [(); 3].map(|()| workspace(1 << 30).spool());
            let mut corpus = CorpusWriter::new(IndexPoints::Every(1), bytes, marks);
            corpus
                .extend(&text)
                .and_then(|()| corpus.end_document())
                .unwrap();
            let lines = LongLines::find(&corpus.finish().unwrap(), 9, 0);
            text.push(0);
            let mut start = 0;
            for line in text.split(|&byte| byte == b'\n') {
                let reach = (line.len() <= 9).then_some(9);
                assert!((start..start + line.len()).all(|at| lines.reach_from(at as u64) == reach));
                start += line.len() + 1;
            }
        }
    }
}
