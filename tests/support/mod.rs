//! What the integration tests share.
#![allow(dead_code, reason = "each test file uses its own part")]

pub mod http;
pub mod server;

use fastrand::Rng;
use sufdex::{FreshIndex, Index, Layout, Options, Points};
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

/// By the rule as the manual gives it.
pub fn starts_word(text: &[u8], offset: usize) -> bool {
    let is_in_word = |at: usize| {
        matches!(
            text.get(at),
            Some(b'0'..=b'9' | b'A'..=b'Z' | b'a'..=b'z' | b'_' | 128..)
        )
    };
    is_in_word(offset) && (offset == 0 || !is_in_word(offset - 1))
}

/// The occurrences that an index has as hits.
pub fn hits(text: &[u8], pattern: &[u8], word_starts: bool) -> Vec<u64> {
    let mut found = occurrences(text, pattern);
    found.retain(|&at| !word_starts || starts_word(text, at as usize));
    found
}

/// Patterns that have the chance to be hits.
pub fn patterns_for(index: &Index, rng: &mut Rng, texts: &[Vec<u8>], count: usize) -> Vec<Vec<u8>> {
    let mut patterns = random_patterns(rng, texts, count);
    for pattern in patterns
        .iter_mut()
        .step_by(2)
        .filter(|_| index.info().word_starts)
    {
        let start = (1..pattern.len()).find(|&at| starts_word(pattern, at));
        pattern.drain(..start.unwrap_or(0));
    }
    patterns
}

/// As [`with_random_layout`], or else with word starts.
pub fn with_random_kind(rng: &mut Rng, options: Options, word_starts: bool) -> Options {
    let options = with_random_layout(rng, options);
    match word_starts {
        true => options.layout(Layout::Pat).word_starts(true),
        false => options,
    }
}

/// Names and texts.
pub type Documents = Vec<(Vec<u8>, Vec<u8>)>;

/// An index with these texts in two segments of random layouts and in the fresh tier, and some of
/// them removed. One in three has word starts. Also returns the live documents, in its order.
pub fn scattered_index(rng: &mut Rng, texts: &[Vec<u8>]) -> (TempDir, Index, Documents) {
    let folder = tempfile::tempdir().unwrap();
    let names = (0..).map(|number: u32| number.to_string().into_bytes());
    let mut documents: Documents = names.zip(texts.iter().cloned()).collect();
    let word_starts = rng.u32(..3) == 0;
    let options = Options::new()
        .word_starts(word_starts)
        .page_size(1024)
        .background(false)
        .durable(false);
    options.create(folder.path()).unwrap();

    let (loaded, logged) = documents.split_at(texts.len() * 9 / 10);
    let (first, second) = loaded.split_at(rng.usize(..=loaded.len()));
    for part in [first, second] {
        let index = with_random_kind(rng, options.clone(), word_starts).open(folder.path());
        index.unwrap().bulk_load(part.to_vec()).unwrap();
    }
    let options = with_random_kind(rng, options, word_starts);
    let index = options
        .eager_fresh_index(rng.bool())
        .open(folder.path())
        .unwrap();
    for (name, text) in logged {
        index.add(name, text).unwrap();
    }
    let removed_share = [0.0, 0.03, 0.2][rng.usize(..3)];
    documents.retain(|(name, _)| rng.f64() >= removed_share || !index.remove(name).unwrap());
    (folder, index, documents)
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

/// 20,000 messages of one line, which are the pieces of the text that is also returned. Each has a folder, and
/// a time that does not follow its number.
pub fn mailbox(options: &Options) -> (TempDir, Index, Vec<u8>) {
    const MESSAGES: usize = 20_000;
    let mut text = prose(&mut Rng::with_seed(1), 100 * MESSAGES);
    text.truncate(100 * MESSAGES);
    text.iter_mut()
        .filter(|it| **it == b'\n')
        .for_each(|it| *it = b' ');
    let folder = tempfile::tempdir().unwrap();
    let index = options
        .clone()
        .fields(["folder", "time"])
        .create(folder.path())
        .unwrap();
    let mut batch = index.bulk_batch().unwrap();
    for (number, message) in text.chunks(100).enumerate() {
        let metadata = format!(
            r#"{{"folder": "f{}", "time": {}}}"#,
            number % 7,
            number * 7919 % MESSAGES
        );
        batch
            .add_with_metadata(number.to_string(), message, metadata)
            .unwrap();
    }
    batch.commit().unwrap();
    (folder, index, text)
}
