//! Choosing how a segment's text is compressed, by trying some of it.

use rayon::prelude::*;

use super::cutter::{self, Recipe};
use crate::Result;
use crate::pager::PageSize;
use crate::sort::Corpus;

/// A dictionary stays in memory, so it may take only this fraction of the text.
const DICTIONARY_SHARE: usize = 512;
const DICTIONARY_BYTES: std::ops::RangeInclusive<usize> = 4 << 10..=112 << 10;

/// Twice as much makes the text of source code 1% smaller, and takes twice the time.
const MOST_TRAINING_BYTES: usize = 2 << 20;
const TRAINING_BYTES_PER_BYTE: usize = 64;
const TRAINING_PIECE_BYTES: usize = 4 << 10;

const TRIAL_BYTES: usize = 512 << 10;
const TRIAL_PIECE_PAGES: usize = 8;

/// The recipe of this level that stores the text in the least space. It does not depend on the
/// budget or the threads.
pub fn choose(corpus: &Corpus, level: i32, page_size: PageSize) -> Result<Recipe> {
    let usual = Recipe {
        level,
        letters_only: false,
        dictionary: Vec::new(),
    };
    let dictionary_bytes = (corpus.positions() / DICTIONARY_SHARE).min(*DICTIONARY_BYTES.end());
    if !DICTIONARY_BYTES.contains(&dictionary_bytes) {
        return Ok(usual);
    }
    let letters = Recipe {
        level: 1,
        letters_only: true,
        ..usual.clone()
    };
    let tried = |recipe: Recipe| Ok((stored_bytes(corpus, &recipe, page_size)?, recipe));
    let with_dictionary = || {
        let dictionary = train(corpus, dictionary_bytes)?;
        Some(tried(Recipe {
            dictionary,
            ..usual.clone()
        }))
    };
    let (trained, plain) = rayon::join(with_dictionary, || [usual.clone(), letters].map(tried));
    let all = plain
        .into_iter()
        .chain(trained)
        .collect::<Result<Vec<_>>>()?;
    Ok(all
        .into_iter()
        .min_by_key(|it| it.0)
        .map_or(usual, |it| it.1))
}

/// `None` if zstd finds nothing in the text that is worth keeping.
fn train(corpus: &Corpus, dictionary_bytes: usize) -> Option<Vec<u8>> {
    let bytes = MOST_TRAINING_BYTES.min(TRAINING_BYTES_PER_BYTE * dictionary_bytes);
    let pieces = corpus.spread(bytes / TRAINING_PIECE_BYTES, TRAINING_PIECE_BYTES);
    let samples: Vec<_> = pieces.map(|piece| corpus.text(piece)).collect();
    zstd::dict::from_samples(&samples, dictionary_bytes).ok()
}

/// An estimate for the whole text, the dictionary included.
fn stored_bytes(corpus: &Corpus, recipe: &Recipe, page_size: PageSize) -> Result<usize> {
    let piece_len = TRIAL_PIECE_PAGES * page_size.bytes();
    let pieces: Vec<_> = corpus
        .spread(TRIAL_BYTES.div_ceil(piece_len), piece_len)
        .collect();
    let each = pieces.into_par_iter().map(|piece| {
        let mut cuts = cutter::cut(
            corpus,
            piece,
            page_size,
            Some(recipe),
            cutter::Edges::Anywhere,
        )?;
        // The last page has only what was left, and that may be stored as it is.
        cuts.truncate(1.max(cuts.len() - 1));
        Ok(cuts)
    });
    let cuts: Vec<_> = each
        .collect::<Result<Vec<_>>>()?
        .into_iter()
        .flatten()
        .collect();
    let stored: usize = cuts.iter().map(|cut| cut.body.len()).sum();
    let share = stored as f64 / cuts.iter().map(|cut| cut.positions.len()).sum::<usize>() as f64;
    Ok((share * corpus.positions() as f64) as usize + recipe.dictionary.len())
}
