//! The literals that every match of an expression holds.
//!
//! Spelling them all out takes exponential space: `(?i)deadlock` has hundreds. So they stay a
//! sequence of choices, which the planner expands only as far as the text has them.

use regex_syntax::hir::literal::{ExtractKind, Extractor, Seq};
use regex_syntax::hir::{Hir, HirKind};

use crate::sort::DEPTH_CAP;

const MOST_CHOICES: usize = 32;
const MOST_COPIES: u32 = 32;
/// Repetitions are unrolled, so nested ones need a bound on the parts that are looked at.
const MOST_PARTS: usize = 20_000;

/// One of these strings stands here. None is longer than the depth cap.
pub type Step = Vec<Vec<u8>>;

pub enum Need {
    /// A choice from each step, end to end.
    Run(Vec<Step>),
    /// Each of these. With none, nothing is known.
    All(Vec<Need>),
    /// At least one of these.
    Any(Vec<Need>),
}

impl Need {
    pub fn of(hir: &Hir) -> Self {
        Collector::collect(hir, &mut { MOST_PARTS })
    }

    pub fn any_of(literals: &[Vec<u8>]) -> Self {
        let one = |literal: &Vec<u8>| Self::Run(vec![vec![literal.clone()]]);
        Self::Any(literals.iter().map(one).collect())
    }
}

struct Collector<'a> {
    all: Vec<Need>,
    run: Vec<Step>,
    parts_left: &'a mut usize,
}

impl Collector<'_> {
    fn collect(hir: &Hir, parts_left: &mut usize) -> Need {
        let mut collector = Collector {
            all: Vec::new(),
            run: Vec::new(),
            parts_left,
        };
        collector.add(hir);
        collector.end_run();
        Need::All(collector.all)
    }

    fn end_run(&mut self) {
        if !self.run.is_empty() {
            self.all.push(Need::Run(std::mem::take(&mut self.run)));
        }
    }

    fn add(&mut self, hir: &Hir) {
        let Some(parts_left) = self.parts_left.checked_sub(1) else {
            return self.end_run();
        };
        *self.parts_left = parts_left;
        match hir.kind() {
            HirKind::Literal(bytes) => self
                .run
                .extend(bytes.0.chunks(DEPTH_CAP).map(|it| vec![it.to_vec()])),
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
        let prefixes = extract(hir, ExtractKind::Prefix);
        self.run.extend(step(&prefixes));
        if prefixes.is_exact() {
            return;
        }
        self.end_run();
        if let HirKind::Alternation(branches) = hir.kind() {
            let needs = branches
                .iter()
                .map(|it| Collector::collect(it, self.parts_left));
            self.all.push(Need::Any(needs.collect()));
        }
        self.run.extend(step(&extract(hir, ExtractKind::Suffix)));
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

fn step(literals: &Seq) -> Option<Step> {
    Some(
        literals
            .literals()?
            .iter()
            .map(|it| it.as_bytes().to_vec())
            .collect(),
    )
}
