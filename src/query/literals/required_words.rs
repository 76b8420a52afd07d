//! The parts of a run that an index of word starts can look up: those that follow a *break*, which
//! is a byte that belongs to no word, or the start of a line.

use super::step::Step;
use crate::starts::{Starts, is_word_byte};

/// Later words matter only where the planner cannot spell out a run from an earlier one.
const MOST_WORDS: usize = 4;
/// The planner never spells out more of a run than this.
const MOST_STEPS: usize = 256;

/// It stands in a run where a break is known to be. Nothing before a word start is looked up.
pub fn a_break() -> Step {
    Step::of(vec![b"\n".to_vec()])
}

fn takes_no_bytes(step: &Step) -> bool {
    step.strings.iter().all(Vec::is_empty)
}

pub fn ends_with_a_break(run: &[Step]) -> bool {
    let last = run.iter().rfind(|step| !takes_no_bytes(step));
    last.is_some_and(|step| {
        (step.strings.iter()).all(|it| it.last().is_some_and(|&byte| !is_word_byte(byte)))
    })
}

/// The rest of the run, from each of its first places that are sure to start a word.
pub fn from_word_starts(run: &[Step]) -> impl Iterator<Item = Vec<Step>> {
    let from_step = |number: usize| {
        let step = &run[number];
        let starts_word = step.strings.iter().all(|it| Starts::Words.admits_at(it, 0))
            && ends_with_a_break(&run[..number]);
        let inner = match &step.strings[..] {
            [only] => Starts::Words.next_in(only, 1).map(|start| Step {
                strings: vec![only[start..].to_vec()],
                ..step.clone()
            }),
            _ => None,
        };
        let first = starts_word.then(|| step.clone()).or(inner)?;
        let rest = run[number + 1..].iter().take(MOST_STEPS).cloned();
        Some(std::iter::once(first).chain(rest).collect())
    };
    (0..run.len()).filter_map(from_step).take(MOST_WORDS)
}
