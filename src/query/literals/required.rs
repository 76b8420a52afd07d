//! The literals that every match of an expression holds.
//!
//! Spelling them all out takes exponential space: `(?i)deadlock` has hundreds. So they stay a
//! sequence of choices, which the planner expands only as far as the text has them.

use std::sync::Arc;

use regex_syntax::hir::literal::{ExtractKind, Extractor, Seq};
use regex_syntax::hir::{Hir, HirKind, Look};

use super::required_words;
use super::step::{self, Step};
use crate::query::near::Near;

const MOST_CHOICES: usize = 32;
const MOST_COPIES: u32 = 32;
const LONGEST_GAP: u32 = 3;
/// Repetitions are unrolled, so nested ones need a bound on the parts that are looked at.
const MOST_PARTS: usize = 20_000;

pub enum Required {
    /// A choice from each step, end to end.
    Sequence(Vec<Step>),
    /// As a sequence, but of which only the beginnings can be looked up.
    Beginning(Vec<Step>),
    /// A sequence with gaps, which is worth spelling out only if the sequences between them are all common.
    AcrossGaps(Vec<Step>),
    /// One of the pieces of an inexact pattern, which are chosen for each segment.
    Near(Arc<Near>),
    /// Each of these. With none, nothing is known.
    All(Vec<Required>),
    /// At least one of these.
    Any(Vec<Required>),
}

impl Required {
    pub fn of(hir: &Hir) -> Self {
        Collector::new(false, &mut { MOST_PARTS }).collect(hir, false)
    }

    /// Only literals that are sure to begin where a word does.
    pub fn at_word_starts(hir: &Hir, is_after_a_break: bool) -> Self {
        Collector::new(true, &mut { MOST_PARTS }).collect(hir, is_after_a_break)
    }

    pub fn any_of(literals: &[Vec<u8>]) -> Self {
        let one = |literal: &Vec<u8>| Self::Sequence(vec![Step::of(vec![literal.clone()])]);
        Self::Any(literals.iter().map(one).collect())
    }
}

struct Collector<'a> {
    all: Vec<Required>,
    run: Vec<Step>,
    /// As [`Step::part`].
    part: usize,
    wants_word_starts: bool,
    parts_left: &'a mut usize,
}

impl<'a> Collector<'a> {
    fn new(wants_word_starts: bool, parts_left: &'a mut usize) -> Self {
        Self {
            all: Vec::new(),
            run: Vec::new(),
            part: 0,
            wants_word_starts,
            parts_left,
        }
    }

    fn collect(mut self, hir: &Hir, is_after_a_break: bool) -> Required {
        self.run
            .extend(is_after_a_break.then(required_words::a_break));
        let parts = match hir.kind() {
            HirKind::Concat(parts) => &parts[..],
            _ => std::slice::from_ref(hir),
        };
        for part in parts {
            self.add(part);
            self.part += 1;
        }
        self.end_run();
        Required::All(self.all)
    }

    fn push(&mut self, steps: impl IntoIterator<Item = Step>) {
        let part = self.part;
        (self.run).extend(steps.into_iter().map(|step| Step { part, ..step }));
    }

    fn end_run(&mut self) {
        let run = std::mem::take(&mut self.run);
        match self.wants_word_starts {
            true => self
                .all
                .extend(required_words::from_word_starts(&run).map(Required::Beginning)),
            false => {
                let pieces = run.split(|it| it.is_gap).filter(|it| !it.is_empty());
                self.all
                    .extend(pieces.map(|it| Required::Sequence(it.to_vec())));
                let inner = step::between_literals(&run);
                let has_gap = inner.iter().any(|it| it.is_gap);
                self.all
                    .extend(has_gap.then(|| Required::AcrossGaps(inner.to_vec())));
            }
        }
    }

    fn add(&mut self, hir: &Hir) {
        let Some(parts_left) = self.parts_left.checked_sub(1) else {
            return self.end_run();
        };
        *self.parts_left = parts_left;
        if let Some(gap) = gap(hir).filter(|_| !self.wants_word_starts) {
            return self.push(gap);
        }
        match hir.kind() {
            HirKind::Literal(bytes) => self.push([Step::of(vec![bytes.0.to_vec()])]),
            HirKind::Look(Look::StartLF) if self.wants_word_starts => {
                self.push([required_words::a_break()])
            }
            HirKind::Concat(parts) => parts.iter().for_each(|part| self.add(part)),
            HirKind::Repetition(repetition) if repetition.min > 0 => {
                let copies = repetition.min.min(MOST_COPIES);
                (0..copies).for_each(|_| self.add(&repetition.sub));
                if repetition.max != Some(copies) {
                    // However many copies there are, one comes just before what follows.
                    self.end_run();
                    self.add(&repetition.sub);
                }
            }
            _ => self.add_choice(hir),
        }
    }

    fn add_choice(&mut self, hir: &Hir) {
        let is_after_a_break =
            self.wants_word_starts && required_words::ends_with_a_break(&self.run);
        let prefixes = extract(hir, ExtractKind::Prefix);
        self.push(step_of(&prefixes));
        if prefixes.is_exact() {
            return;
        }
        self.end_run();
        if let HirKind::Alternation(branches) = hir.kind() {
            let each = branches.iter().map(|it| {
                Collector::new(self.wants_word_starts, self.parts_left)
                    .collect(it, is_after_a_break)
            });
            self.all.push(Required::Any(each.collect()));
        }
        self.push(step_of(&extract(hir, ExtractKind::Suffix)));
    }
}

fn extract(hir: &Hir, kind: ExtractKind) -> Seq {
    let mut extractor = Extractor::new();
    extractor
        .kind(kind)
        .limit_class(MOST_CHOICES)
        .limit_total(MOST_CHOICES);
    extractor.extract(hir)
}

fn step_of(literals: &Seq) -> Option<Step> {
    let strings = literals.literals()?.iter().map(|it| it.as_bytes().to_vec());
    Some(Step::of(strings.collect()))
}

/// The steps of a few characters of a class that has too many for an ordinary step.
fn gap(hir: &Hir) -> Option<Vec<Step>> {
    let (one, least, most) = match hir.kind() {
        HirKind::Repetition(it) => (
            &*it.sub,
            it.min,
            it.max.filter(|&most| most <= LONGEST_GAP)?,
        ),
        _ => (hir, 1, 1),
    };
    let HirKind::Class(class) = one.kind() else {
        return None;
    };
    let is_wide = !extract(one, ExtractKind::Prefix).is_finite();
    is_wide.then(|| (0..most).map(|at| Step::gap(class, at >= least)).collect())
}
