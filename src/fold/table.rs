//! Folding text quickly, by tables that are filled as characters are met.

use std::sync::OnceLock;

use super::Folding;
#[cfg(feature = "fold")]
use super::unicode::fold;

const BLOCK_LEN: usize = 512;

/// No index that folds is opened without the feature.
#[cfg(not(feature = "fold"))]
fn fold(_: Folding, character: char) -> String {
    character.into()
}

pub struct Table {
    folding: Folding,
    ascii: [u8; 256],
    /// The byte whose runs are joined, or else none that folded ASCII has.
    space: u8,
    blocks: Box<[OnceLock<Box<Block>>]>,
}

/// The folds of consecutive characters, end to end.
struct Block {
    bytes: Vec<u8>,
    starts: [u16; BLOCK_LEN + 1],
}

pub fn of(folding: Folding) -> &'static Table {
    static TABLES: [OnceLock<Table>; 16] = [const { OnceLock::new() }; 16];
    TABLES[usize::from(folding.0)].get_or_init(|| Table {
        folding,
        ascii: std::array::from_fn(|it| fold(folding, char::from(it as u8 % 128)).as_bytes()[0]),
        space: if folding.contains(Folding::SPACE) {
            b' '
        } else {
            0xff
        },
        blocks: (0..=char::MAX as usize / BLOCK_LEN)
            .map(|_| OnceLock::new())
            .collect(),
    })
}

impl Table {
    pub fn append(&self, mut text: &[u8], mut is_after_space: bool, out: &mut Vec<u8>) -> bool {
        out.reserve(text.len());
        while !text.is_empty() {
            let blocks = text
                .as_chunks::<16>()
                .0
                .iter()
                .take_while(|it| it.is_ascii())
                .count();
            let (ascii, rest) = text.split_at(
                16 * blocks
                    + text[16 * blocks..]
                        .iter()
                        .take_while(|it| it.is_ascii())
                        .count(),
            );
            is_after_space = self.append_ascii(ascii, is_after_space, out);

            let others;
            (others, text) = rest.split_at(rest.iter().take_while(|it| !it.is_ascii()).count());
            for chunk in others.utf8_chunks() {
                for &byte in chunk.valid().chars().flat_map(|it| self.fold_of(it)) {
                    let was_after_space =
                        std::mem::replace(&mut is_after_space, byte == self.space);
                    out.extend((!was_after_space || !is_after_space).then_some(byte));
                }
                out.extend_from_slice(chunk.invalid());
                is_after_space &= chunk.invalid().is_empty();
            }
        }
        is_after_space
    }

    /// Spaces come without warning, so each byte is written, and the next may overwrite it.
    #[inline]
    fn append_ascii(&self, text: &[u8], mut is_after_space: bool, out: &mut Vec<u8>) -> bool {
        let start = out.len();
        out.resize(start + text.len(), 0);
        let (room, mut len) = (&mut out[start..], 0);
        for &byte in text {
            let folded = self.ascii[usize::from(byte)];
            room[len] = folded;
            let is_space = folded == self.space;
            len += usize::from(!(is_space & is_after_space));
            is_after_space = is_space;
        }
        out.truncate(start + len);
        is_after_space
    }

    #[inline]
    fn fold_of(&self, character: char) -> &[u8] {
        let (number, slot) = (
            character as usize / BLOCK_LEN,
            character as usize % BLOCK_LEN,
        );
        let block = self.blocks[number].get_or_init(|| self.block(number));
        &block.bytes[block.starts[slot].into()..block.starts[slot + 1].into()]
    }

    #[cold]
    fn block(&self, number: usize) -> Box<Block> {
        let mut block = Box::new(Block {
            bytes: Vec::new(),
            starts: [0; BLOCK_LEN + 1],
        });
        for slot in 0..BLOCK_LEN {
            if let Some(character) = char::from_u32((number * BLOCK_LEN + slot) as u32) {
                block.bytes.extend(fold(self.folding, character).bytes());
            }
            block.starts[slot + 1] = block.bytes.len() as u16;
        }
        block
    }
}
