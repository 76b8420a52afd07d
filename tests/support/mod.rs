//! What the integration tests share.
#![allow(dead_code, reason = "each test file uses its own part")]

use fastrand::Rng;
use sufdex::{Index, Layout, Options};
use tempfile::TempDir;

include!("corpus.rs");

/// An index of these texts, named by their numbers.
pub fn index_of(texts: &[impl AsRef<[u8]>], options: &Options) -> (TempDir, Index) {
    let folder = tempfile::tempdir().unwrap();
    let index = options.create(folder.path()).unwrap();
    let named = texts.iter().enumerate();
    index
        .bulk_load(named.map(|(i, text)| (i.to_string(), text)))
        .unwrap();
    (folder, index)
}

/// Lines of words whose frequencies are as uneven as a language's.
pub fn prose(rng: &mut Rng, len: usize) -> Vec<u8> {
    let word = |rng: &mut Rng| (0..rng.usize(2..9)).map(|_| rng.u8(b'a'..=b'z')).collect();
    let words: Vec<Vec<u8>> = (0..4096).map(|_| word(rng)).collect();
    let mut text = Vec::new();
    while text.len() < len {
        let commonest = 1 << rng.u32(..=12);
        text.extend(&words[rng.usize(..commonest)]);
        text.push(if rng.u32(..10) == 0 { b'\n' } else { b' ' });
    }
    text
}
