//! What a search should find, by running the regex crate's engine on each line.

use regex_automata::{Input, meta::Regex, util::syntax};

use crate::support::starts_word;

pub struct Reference {
    pub pattern: String,
    regex: Regex,
    word_starts: bool,
}

impl Reference {
    pub fn new(pattern: &str, ignore_case: bool, word_starts: bool) -> Self {
        let syntax = syntax::Config::new().utf8(false);
        // With a line ending after the haystack, its ends are those of a line.
        let pattern = pattern.replace(r"\z", "$");
        let regex = Regex::builder()
            .configure(Regex::config().utf8_empty(false))
            .syntax(syntax.multi_line(true).case_insensitive(ignore_case))
            .build(&pattern)
            .unwrap();
        Self {
            pattern,
            regex,
            word_starts,
        }
    }

    /// Where the first match starts. Anchors see the line's LF, if it has one.
    pub fn find(&self, ended: &[u8]) -> Option<usize> {
        let line = without_newline(ended);
        let from = |at| self.regex.find(Input::new(ended).range(at..line.len()));
        let mut found = from(0)?.start();
        while self.word_starts && !starts_word(line, found) {
            found = from(Some(found + 1).filter(|&next| next < line.len())?)?.start();
        }
        Some(found)
    }
}

fn without_newline(line: &[u8]) -> &[u8] {
    line.strip_suffix(b"\n").unwrap_or(line)
}

/// Each line's offset, and its text with any LF.
pub fn lines_of(text: &[u8]) -> Vec<(u64, &[u8])> {
    let mut offset = 0;
    let lines = text.split_inclusive(|&byte| byte == b'\n').map(|line| {
        offset += line.len() as u64;
        (offset - line.len() as u64, line)
    });
    lines.collect()
}

/// Name, number, offset, offset of the hit, and text.
pub type Found = (Vec<u8>, u64, u64, Option<u64>, Vec<u8>);

pub fn expected(
    name: &[u8],
    text: &[u8],
    regex: &Reference,
    most: usize,
    (before, after): (usize, usize),
) -> Vec<Found> {
    let lines = lines_of(text);
    let mut hits = vec![None; lines.len()];
    let mut is_shown = vec![false; lines.len()];
    let matching = lines
        .iter()
        .enumerate()
        .filter_map(|(i, line)| Some((i, regex.find(line.1)?)));
    for (i, hit) in matching.take(most) {
        hits[i] = Some(lines[i].0 + hit as u64);
        is_shown[i.saturating_sub(before)..lines.len().min(i + after + 1)].fill(true);
    }
    let shown = (0..lines.len()).filter(|&i| is_shown[i]);
    shown
        .map(|i| {
            (
                name.to_vec(),
                i as u64 + 1,
                lines[i].0,
                hits[i],
                without_newline(lines[i].1).to_vec(),
            )
        })
        .collect()
}
