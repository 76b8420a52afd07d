//! Literals of which every match holds one, with their hits in a segment.

use std::cmp::Ordering;

use memchr::memmem;

use crate::segment::{Matches, Segment};

const LITERALS_SHOWN: usize = 6;

#[derive(Default)]
pub struct Choice {
    /// Less those that the segment lacks.
    pub literals: Vec<Literal>,
    /// The [part](super::step::Step::part) of the regex that they all start in, if there is one.
    pub part: Option<usize>,
}

pub struct Literal {
    pub bytes: Vec<u8>,
    pub hits: u64,
    pub matches: Matches,
}

impl Choice {
    pub fn hits(&self) -> u64 {
        let hits = self.literals.iter().map(|literal| literal.hits);
        hits.fold(0, u64::saturating_add)
    }

    /// Drops each literal whose hits are among those of a shorter one.
    pub fn minimized(mut self) -> Self {
        self.literals.sort_by(|a, b| a.bytes.cmp(&b.bytes));
        self.literals
            .dedup_by(|later, kept| later.bytes.starts_with(&kept.bytes));
        self
    }

    pub fn into_matches(self) -> Matches {
        Matches::union(self.literals.into_iter().map(|it| it.matches).collect())
    }

    /// Whether it is too rare to be worth a further look-up.
    pub fn is_rare(&self, segment: &Segment) -> bool {
        self.hits() <= segment.pages_per_lookup()
    }

    pub fn pages_to_list(&self) -> u64 {
        Matches::pages_to_list_all(self.literals.iter().map(|literal| &literal.matches))
    }

    /// The same, for a caller who does not mind hits that are none.
    pub fn with_false_positives(mut self) -> Self {
        (self.literals.iter_mut()).for_each(|literal| literal.matches.allow_false_positives());
        self
    }

    /// The same, for a caller who checks the text at each hit anyway.
    pub fn unchecked(mut self) -> Self {
        for literal in &mut self.literals {
            literal.matches.leave_checks_to_caller();
            literal.hits = literal.matches.known_count().unwrap_or(literal.hits);
        }
        self
    }

    /// Whether in a match it starts no later than `other`, or no sooner. Else it is `Equal`.
    pub fn side_of(&self, other: &Self) -> Ordering {
        (self.part.zip(other.part)).map_or(Ordering::Equal, |(own, other)| own.cmp(&other))
    }

    /// Whether each hit of `other` holds one of these.
    pub fn is_within(&self, other: &Self) -> bool {
        let is_in = |outer: &Literal, inner: &Literal| memmem::find(&outer.bytes, &inner.bytes);
        (other.literals.iter())
            .all(|outer| self.literals.iter().any(|it| is_in(outer, it).is_some()))
    }

    pub fn describe(&self) -> String {
        let literals = self.literals.iter().take(LITERALS_SHOWN);
        let mut shown: Vec<_> = literals
            .map(|it| format!("\"{}\"", it.bytes.escape_ascii()))
            .collect();
        shown.extend(
            (self.literals.len() > LITERALS_SHOWN)
                .then(|| format!("{} more", self.literals.len() - LITERALS_SHOWN)),
        );
        format!("the {} hits of {}", self.hits(), shown.join(" or "))
    }
}
