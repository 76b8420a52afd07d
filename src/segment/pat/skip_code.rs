//! The prefix code for a node's skip: how many bytes deeper than its parent it is, and its bit.
//!
//! A code word names the bit and a class of distances (0, 1, 2, 3-4, 5-8, ... 129-256); the
//! distance within the class follows in plain binary. The code is fixed. Its lengths were fitted
//! to a mix of source code, English, XML, DNA and random bytes.

use crate::encoding::bits;
use crate::sort::{Branch, DEPTH_CAP};

const CLASSES: usize = 10;
const BITS_PER_SYMBOL: usize = 9;
const LONGEST_WORD: u32 = 10;
const SKIPS: usize = Branch::new(DEPTH_CAP + 1, 0).0 as usize;

/// The length of each code word, by class and bit. The code is canonical and complete.
const WORD_LENGTHS: [[u8; BITS_PER_SYMBOL]; CLASSES] = [
    [10, 10, 7, 6, 5, 4, 3, 3, 4],
    [10, 6, 5, 6, 3, 5, 5, 7, 8],
    [10, 10, 7, 8, 6, 7, 7, 8, 9],
    [10, 10, 6, 7, 6, 7, 7, 8, 9],
    [10, 10, 7, 7, 6, 7, 7, 8, 9],
    [10, 10, 7, 8, 6, 8, 8, 8, 10],
    [10, 10, 8, 8, 6, 8, 8, 9, 10],
    [10, 10, 9, 9, 7, 9, 8, 9, 10],
    [10, 10, 9, 9, 7, 9, 8, 9, 10],
    [10, 10, 10, 10, 8, 10, 8, 10, 10],
];

/// What a code word says.
#[derive(Clone, Copy)]
struct Meaning {
    word_width: u8,
    /// With the bits that follow the word.
    width: u8,
    extra_mask: u16,
    /// The bit, and the least distance of the class.
    least: Branch,
}

struct Tables {
    /// The bits of each skip above a byte for their number, by its distance and bit as a branch.
    codes: [u32; SKIPS],
    /// By the next [`LONGEST_WORD`] bits of the stream.
    meanings: [Meaning; 1 << LONGEST_WORD],
}

static TABLES: Tables = build_tables();

const fn least_distance(class: usize) -> usize {
    if class < 2 {
        class
    } else {
        (1 << (class - 2)) + 1
    }
}

const fn extra_width(class: usize) -> u32 {
    class.saturating_sub(2) as u32
}

const fn build_tables() -> Tables {
    let mut codes = [0; SKIPS];
    let mut meanings = [Meaning {
        word_width: 0,
        width: 0,
        extra_mask: 0,
        least: Branch::NONE,
    }; 1 << LONGEST_WORD];

    let (mut next_word, mut word_width) = (0_u16, 1);
    while word_width <= LONGEST_WORD as u8 {
        let mut symbol = 0;
        while symbol < CLASSES * BITS_PER_SYMBOL {
            let (class, bit) = (symbol / BITS_PER_SYMBOL, symbol % BITS_PER_SYMBOL);
            symbol += 1;
            if WORD_LENGTHS[class][bit] != word_width {
                continue;
            }
            // The first bit is the lowest.
            let word = (next_word.reverse_bits() >> (16 - word_width)) as u32;
            let width = word_width + extra_width(class) as u8;
            next_word += 1;

            let mut extra = 0;
            while extra < 1 << extra_width(class) {
                let skip = Branch::new(least_distance(class) + extra as usize, bit as u32);
                codes[skip.0 as usize] = (word | extra << word_width) << 8 | width as u32;
                extra += 1;
            }

            let mut stream = word as usize;
            while stream < meanings.len() {
                meanings[stream] = Meaning {
                    word_width,
                    width,
                    extra_mask: (1 << extra_width(class)) - 1,
                    least: Branch::new(least_distance(class), bit as u32),
                };
                stream += 1 << word_width;
            }
        }
        (next_word, word_width) = (next_word << 1, word_width + 1);
    }
    Tables { codes, meanings }
}

/// The bits for a node at `branch` under a parent in byte `parent_byte`, and their number.
#[inline]
pub fn encode(branch: Branch, parent_byte: usize) -> (u64, u32) {
    let code = TABLES.codes[usize::from(branch.0 - Branch::new(parent_byte, 0).0)];
    (u64::from(code >> 8), code & 0xff)
}

/// The branch that `stream` starts with, and the number of bits that it takes.
#[inline]
pub fn decode(stream: u64, parent_byte: usize) -> (Branch, u32) {
    let meaning = TABLES.meanings[bits::low(stream, LONGEST_WORD) as usize];
    let extra = (stream >> meaning.word_width) as u16 & meaning.extra_mask;
    let byte = parent_byte + meaning.least.byte() + usize::from(extra);
    (Branch::new(byte, meaning.least.bit()), meaning.width.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_skip_reads_back_whatever_follows_it() {
        for byte in 0..256 {
            for (bit, parent_byte) in (0..9).flat_map(|bit| [(bit, 0), (bit, byte / 2)]) {
                let branch = Branch::new(byte, bit);
                let (code, width) = encode(branch, parent_byte);
                assert_eq!(decode(code, parent_byte), (branch, width));
                assert_eq!(
                    decode(code | u64::MAX << width, parent_byte),
                    (branch, width)
                );
            }
        }
    }

    #[test]
    fn any_bits_start_with_a_word() {
        assert!(TABLES.meanings.iter().all(|meaning| meaning.word_width > 0));
    }
}
