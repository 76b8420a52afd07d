//! A leaf: the positions of consecutive suffixes, and then their blind trie.
//!
//! The trie is stored as the branch between each two neighbours, and searched in one pass over
//! those. After each branch come the suffix's leading symbols from there on.

use std::ops::Range;

use crate::encoding::bits::{self, BitWriter};
use crate::encoding::{BitReader, golomb_bits};
use crate::segment::sparse::{MAX_LEADING, Shape};
use crate::sort::{Branch, Corpus, DEPTH_CAP};

const BRANCH_ORDER: u32 = 7;
const LENGTH_BITS: u32 = 4;

#[inline]
fn branch_number(branch: Branch) -> u64 {
    match branch {
        Branch::TIE => 0,
        _ => 1 + 9 * branch.byte() as u64 + u64::from(branch.bit()),
    }
}

/// The leading symbols that a suffix adds to those of the one before, and whether it ends among
/// them.
#[inline]
fn new_symbols<'a>(
    corpus: &'a Corpus,
    position: u64,
    branch: Branch,
    shape: &Shape,
) -> Option<(&'a [u8], bool)> {
    (branch.byte() < shape.leading).then(|| {
        let leading = corpus.suffix(position as usize, shape.leading);
        (&leading[branch.byte()..], leading.len() < shape.leading)
    })
}

/// The most bits that a suffix takes. The first of a leaf has [`Branch::NONE`].
#[inline]
pub fn suffix_bits(corpus: &Corpus, position: u64, branch: Branch, shape: &Shape) -> usize {
    let symbol_bits = new_symbols(corpus, position, branch, shape).map_or(0, |(symbols, ends)| {
        1 + usize::from(ends) * LENGTH_BITS as usize + symbols.len() * shape.alphabet.width as usize
    });
    shape.position_bits as usize + golomb_bits(branch_number(branch), BRANCH_ORDER) + symbol_bits
}

/// The first of the `branches` is not used.
pub fn encode(corpus: &Corpus, positions: &[u64], branches: &[Branch], shape: &Shape) -> Vec<u8> {
    let mut payload = Vec::with_capacity(shape.page_size.bytes());
    let mut writer = BitWriter::new(&mut payload);
    for &position in positions {
        writer.push(position, shape.position_bits);
    }
    for (slot, (&position, &branch)) in positions.iter().zip(branches).enumerate() {
        let branch = if slot == 0 { Branch::NONE } else { branch };
        if slot > 0 {
            writer.push_golomb(branch_number(branch), BRANCH_ORDER);
        }
        if let Some((symbols, ends)) = new_symbols(corpus, position, branch, shape) {
            writer.push(ends.into(), 1);
            if ends {
                writer.push(symbols.len() as u64, LENGTH_BITS);
            }
            shape.alphabet.write(symbols, &mut writer);
        }
    }
    writer.finish();
    payload
}

/// What the stored symbols say of a prefix.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Absent,
    Present,
    /// Only the text can tell.
    Unsure,
}

/// The leading symbols of a suffix.
#[derive(Clone, Copy, Default)]
pub struct Leading {
    bytes: [u8; MAX_LEADING],
    len: usize,
}

impl Leading {
    pub fn bytes(&self) -> &[u8] {
        &self.bytes[..self.len]
    }
}

/// Methods return `None` if the leaf is malformed.
pub struct Leaf<'a> {
    payload: &'a [u8],
    len: usize,
    shape: &'a Shape,
}

impl<'a> Leaf<'a> {
    pub fn new(payload: &'a [u8], len: usize, shape: &'a Shape) -> Self {
        Self {
            payload,
            len,
            shape,
        }
    }

    pub fn fits_its_page(&self) -> bool {
        self.len <= 8 * self.payload.len() / self.shape.position_bits as usize
    }

    #[inline]
    pub fn position(&self, slot: usize) -> u64 {
        let width = self.shape.position_bits;
        bits::read(self.payload, slot * width as usize, width)
    }

    /// Calls `visit` with each suffix's slot, its branch and its symbols, until that returns false.
    #[inline]
    pub fn scan(&self, mut visit: impl FnMut(usize, Branch, &Leading) -> bool) -> Option<()> {
        let shape = self.shape;
        let mut reader = BitReader::new(self.payload, self.len * shape.position_bits as usize);
        let (mut branch, mut leading) = (Branch::NONE, Leading::default());
        for slot in 0..self.len {
            if slot > 0 {
                branch = match reader.golomb(BRANCH_ORDER)?.checked_sub(1) {
                    None => Branch::TIE,
                    Some(n) if n < 9 * DEPTH_CAP as u64 => {
                        Branch::new(n as usize / 9, n as u32 % 9)
                    }
                    Some(_) => return None,
                };
            }
            if branch.byte() < shape.leading {
                leading.len = match reader.field(1) {
                    0 => shape.leading,
                    _ => branch.byte() + reader.field(LENGTH_BITS) as usize,
                };
                let symbols = leading.bytes.get_mut(branch.byte()..leading.len)?;
                shape.alphabet.read(&mut reader, symbols);
            }
            if !visit(slot, branch, &leading) {
                break;
            }
        }
        Some(())
    }

    /// The slots of the only suffixes that can start with `prefix`.
    pub fn search(&self, prefix: &[u8]) -> Option<(Range<usize>, Verdict)> {
        let (mut slots, mut symbols) = (0..0, Leading::default());
        // Nodes at this depth or deeper lie to the right of one where the search went left.
        let mut passed_over = Branch::TIE;
        self.scan(|slot, branch, leading| {
            if slot == 0 || branch < passed_over && branch.bit_of(prefix) == Some(true) {
                (slots, symbols, passed_over) = (slot..slot + 1, *leading, Branch::TIE);
            } else {
                passed_over = passed_over.min(branch);
                slots.end += usize::from(passed_over.byte() >= prefix.len());
            }
            true
        })?;
        let stored = symbols.bytes();
        let verdict = match stored.starts_with(prefix) {
            true => Verdict::Present,
            false if stored.len() == self.shape.leading && prefix.starts_with(stored) => {
                Verdict::Unsure
            }
            false => Verdict::Absent,
        };
        Some((slots, verdict))
    }

    /// How many suffixes share `len` bytes with the first, itself included.
    pub fn first_sharing(&self, len: usize) -> Option<usize> {
        let mut count = 0;
        self.scan(|slot, branch, _| {
            count += usize::from(slot == 0 || branch.byte() >= len);
            count > slot
        })?;
        Some(count)
    }

    /// How many suffixes share `len` bytes with the last, itself included.
    pub fn last_sharing(&self, len: usize) -> Option<usize> {
        let mut count = 0;
        self.scan(|_, branch, _| {
            count = if branch.byte() >= len { count + 1 } else { 1 };
            true
        })?;
        Some(count)
    }
}
