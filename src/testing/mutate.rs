//! Random edits of the kinds that break decoders.

use fastrand::Rng;

/// Changes a bit, a field or a run of bytes that starts at `at`.
pub fn in_place(bytes: &mut [u8], at: usize, rng: &mut Rng) {
    let width = [1, 1, 2, 4, 8][rng.usize(..5)].min(bytes.len() - at);
    let mut field = [0; 8];
    field[..width].copy_from_slice(&bytes[at..at + width]);
    let old = u64::from_le_bytes(field);
    let run = rng.usize(1..200).min(bytes.len() - at);
    let new = match rng.u32(..10) {
        0..3 => old ^ 1 << rng.usize(..8 * width),
        3 => old.wrapping_add_signed(rng.i64(-4..=4)),
        4 => 0,
        5 => u64::MAX >> rng.u32(..64),
        6 => 1 << rng.usize(..8 * width),
        7 => rng.u64(..),
        8 => return bytes[at..at + run].fill([0, 255][rng.usize(..2)]),
        _ => {
            let from = rng.usize(..=bytes.len() - run);
            return bytes.copy_within(from..from + run, at);
        }
    };
    bytes[at..at + width].copy_from_slice(&new.to_le_bytes()[..width]);
}

/// Makes one edit anywhere, which may also cut or repeat bytes, or put in one of `words`.
pub fn anywhere(bytes: &mut Vec<u8>, words: &[&str], rng: &mut Rng) {
    let at = rng.usize(..=bytes.len());
    let run = at..bytes.len().min(at + rng.usize(1..30));
    match (rng.u32(..10), rng.choice(words)) {
        (0, _) => drop(bytes.drain(run)),
        (1, _) => drop(bytes.splice(at..at, bytes[run].repeat([1, 2, 300][rng.usize(..3)]))),
        (2..8, Some(word)) => drop(bytes.splice(at..at, word.bytes())),
        _ if run.is_empty() => bytes.push(rng.u8(..)),
        _ => in_place(bytes, at, rng),
    }
}
