//! Cutting text into pages that each hold as much as compresses into one, so that it still takes
//! one read.
//!
//! zstd cannot be told to stop when a page is full. So a page's frame grows by blocks, each aimed at
//! most of the room that is left, and a block that overflows is cut off again. Nearly all text is
//! then compressed only once.

use std::ops::Range;

use zstd::stream::raw::{CParameter, Encoder, InBuffer, Operation, OutBuffer};

use super::page::{self, BYTES_PER_END, HEADER_BYTES};
use crate::encoding::FieldWriter;
use crate::pager::PageSize;
use crate::segment::compression::{self, cannot_compress};
use crate::sort::Corpus;
use crate::{Result, utf8};

/// The share of the room that a block is aimed at.
const AIM: f64 = 0.85;
/// No block is added to a page that is this full.
const FULL: f64 = 0.985;
/// After an overflow, a page that is less full is begun again, but only a few times.
const GOOD_FILL: f64 = 0.96;
const MOST_TRIES: usize = 4;

/// The frame's length before it, and the header of its last block.
const FRAMING_BYTES: usize = 4 + 3;

/// How a segment's text is compressed. Readers need only the dictionary.
#[derive(Clone)]
pub struct Recipe {
    pub level: i32,
    /// Whether to look for hardly any repeats. In a genome, those within a page are chance, and
    /// take more bits than their letters.
    pub letters_only: bool,
    pub dictionary: Vec<u8>,
}

/// A page without its header.
pub struct Cut {
    pub positions: Range<usize>,
    pub body: Vec<u8>,
}

/// Where a page can end: anywhere, or if the text is to be folded, only between characters.
#[derive(Clone, Copy, PartialEq)]
pub enum Edges {
    Anywhere,
    BetweenCharacters,
}

impl Edges {
    /// The last such place up to `at`.
    pub fn floor(self, corpus: &Corpus, at: usize) -> usize {
        match self {
            Self::Anywhere => at,
            Self::BetweenCharacters => utf8::floor_boundary(corpus.text(0..corpus.positions()), at),
        }
    }
}

/// Cuts the positions `rest` into pages, which are compressed if there is a recipe and that helps.
pub fn cut(
    corpus: &Corpus,
    mut rest: Range<usize>,
    page_size: PageSize,
    recipe: Option<&Recipe>,
    edges: Edges,
) -> Result<Vec<Cut>> {
    let mut filler = None;
    let mut cuts = Vec::new();
    while !rest.is_empty() {
        let plain_len =
            edges.floor(corpus, rest.start + plain_len(corpus, &rest, page_size)) - rest.start;
        if filler.is_none() && plain_len < rest.len() {
            filler = (recipe.map(|it| Filler::new(corpus, page_size, it))).transpose()?;
        }
        let compressed = filler.as_mut().map(|it| it.fill(&rest, plain_len, edges));
        let cut = compressed.transpose()?.flatten().unwrap_or_else(|| {
            let positions = rest.start..rest.start + plain_len;
            let mut body = corpus.text(positions.clone()).to_vec();
            page::push_ends(corpus, positions.clone(), &mut body);
            Cut { positions, body }
        });
        rest.start = cut.positions.end;
        cuts.push(cut);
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

struct Filler<'a> {
    corpus: &'a Corpus,
    zstd: Encoder<'static>,
    frame: Vec<u8>,
    room: usize,
    most_len: usize,
    /// The positions for each stored byte, as last seen.
    ratio: f64,
}

impl<'a> Filler<'a> {
    fn new(corpus: &'a Corpus, page_size: PageSize, recipe: &Recipe) -> Result<Self> {
        let mut zstd =
            Encoder::with_dictionary(recipe.level, &recipe.dictionary).map_err(cannot_compress)?;
        let (hash_bits, least_match) = match (recipe.letters_only, recipe.level) {
            (true, _) => (6, 7),
            // Without the shortest repeats, text takes 3% more room and unpacks an eighth sooner.
            (false, ..=zstd::DEFAULT_COMPRESSION_LEVEL) => (16, 6),
            (false, _) => (17, 5),
        };
        // Of a stream, zstd does not know that it is short, and would take megabytes for it.
        for parameter in [
            CParameter::WindowLog(18),
            CParameter::HashLog(hash_bits),
            CParameter::MinMatch(least_match),
            CParameter::DictIdFlag(false),
        ] {
            zstd.set_parameter(parameter).map_err(cannot_compress)?;
        }
        Ok(Self {
            corpus,
            zstd,
            frame: Vec::new(),
            room: page_size.payload() - HEADER_BYTES,
            most_len: compression::most_len(page_size),
            ratio: 3.0,
        })
    }

    /// A page with the start of `rest`, if it can have more than `plain_len` positions.
    fn fill(&mut self, rest: &Range<usize>, plain_len: usize, edges: Edges) -> Result<Option<Cut>> {
        let (start, room) = (rest.start, self.room as f64);
        // The ends that the page may have, and that are not ruled out yet.
        let mut open = start + plain_len + 1..rest.end.min(start + self.most_len) + 1;
        let mut best: Option<Cut> = None;
        for tries in 1.. {
            let is_good =
                |cut: &Cut| cut.body.len() as f64 >= GOOD_FILL * room || tries > MOST_TRIES;
            if open.is_empty() || best.as_ref().is_some_and(is_good) {
                break;
            }
            self.zstd.reinit().map_err(cannot_compress)?;
            self.frame.clear();
            // Where the content changes its kind, sizes are far from proportional to lengths.
            let (mut end, mut next) = match tries <= 2 && best.is_none() {
                true => (start, start + (AIM * room * self.ratio) as usize),
                false => (start, open.start.midpoint(open.end)),
            };
            while !open.is_empty() {
                let aim = next.clamp(open.start, open.end - 1);
                next = edges.floor(self.corpus, aim);
                if next < open.start {
                    (open.start, next) = (aim + 1, aim + 1);
                    continue;
                }
                let body = self.add_block(start..next, end)?;
                let size = body.len() as f64;
                self.ratio = (next - start) as f64 / size;
                if size > room {
                    open.end = next;
                    break;
                }
                let positions = start..next;
                best = Some(Cut { positions, body });
                open.start = if size < FULL * room {
                    next + 1
                } else {
                    open.end
                };
                (end, next) = (next, next + (AIM * (room - size) * self.ratio) as usize);
            }
        }
        Ok(best)
    }

    /// Adds to the frame these positions from `from` on. Returns the body of a page with them all.
    fn add_block(&mut self, positions: Range<usize>, from: usize) -> Result<Vec<u8>> {
        let text = self.corpus.text(from..positions.end);
        self.frame
            .reserve(zstd::zstd_safe::compress_bound(text.len()) + 64);
        let (mut input, len) = (InBuffer::around(text), self.frame.len());
        let mut output = OutBuffer::around_pos(&mut self.frame, len);
        while input.pos() < text.len() {
            (self.zstd.run(&mut input, &mut output)).map_err(cannot_compress)?;
        }
        self.zstd.flush(&mut output).map_err(cannot_compress)?;

        // The frame is closed by hand, with a block that is stored as it is (RFC 8878). That has
        // the list of ends, unless they are all of the text's zeros.
        let mut ends = Vec::new();
        let zeros = memchr::memchr_iter(0, self.corpus.text(positions.clone())).count();
        if zeros > 0 && zeros != self.corpus.end_marks_in(positions.clone()).count() {
            page::push_ends(self.corpus, positions, &mut ends);
        }
        let last_block = ((ends.len() as u32) << 3 | 1).to_le_bytes();
        let mut body = Vec::with_capacity(FRAMING_BYTES + self.frame.len() + ends.len());
        body.put_blob(&[&self.frame, &last_block[..3], &ends].concat());
        Ok(body)
    }
}
