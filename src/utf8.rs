//! Where text can be cut without halving a character. A byte that is not UTF-8 stands alone.

use std::ops::Range;

/// The character that has bytes on both sides of `at`.
fn character_across(text: &[u8], at: usize) -> Option<Range<usize>> {
    text.get(at).filter(|&&it| it & 0xc0 == 0x80)?;
    (at.saturating_sub(3)..at).find_map(|start| {
        let bytes = &text[start..text.len().min(start + 4)];
        let first = bytes.utf8_chunks().next()?.valid().chars().next()?;
        Some(start..start + first.len_utf8()).filter(|it| it.end > at)
    })
}

pub fn is_boundary(text: &[u8], at: usize) -> bool {
    character_across(text, at).is_none()
}

pub fn floor_boundary(text: &[u8], at: usize) -> usize {
    character_across(text, at).map_or(at, |it| it.start)
}

pub fn ceil_boundary(text: &[u8], at: usize) -> usize {
    character_across(text, at).map_or(at, |it| it.end)
}
