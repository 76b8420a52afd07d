//! What all patterns of one search may cost together, before any text is read.
//!
//! Neither translating a regex nor compiling it can be cancelled half-way. So the cost of both is
//! estimated from the syntax tree, and a search that is sure to be too large is refused before them.

use std::sync::LazyLock;

use regex_syntax::ast::{
    self, Ast, ClassSet, ClassSetBinaryOpKind, ClassSetItem, Flag, RepetitionKind, RepetitionRange,
};
use regex_syntax::hir::translate::Translator;
use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, Hir, HirKind};

use crate::{Error, Result, cancel};

/// For one automaton.
const MOST_COMPILED_BYTES: usize = 32 << 20;
/// For all of them. Most patterns get one that runs forwards, and one that runs backwards.
const MOST_MEMORY_BYTES: usize = 2 * MOST_COMPILED_BYTES;
/// The least that a range of a class takes in an automaton.
const RANGE_BYTES: u64 = 8;

const ALL_CHARACTERS: u64 = char::MAX as u64 + 1;
/// Ignoring the case of a class goes through its characters one by one. These take about 0.4 s.
const MOST_FOLDED_CHARACTERS: u64 = 64 * ALL_CHARACTERS;

#[derive(Default)]
pub struct Budget {
    estimated_bytes: u64,
    folded_characters: u64,
    memory_bytes: usize,
}

/// Where a part stands within its regex.
#[derive(Clone, Copy)]
struct Surroundings<'a> {
    pattern: &'a str,
    /// How often the automaton has it.
    copies: u64,
}

/// What flags have set, which holds to the end of their group.
#[derive(Clone, Copy)]
struct Mode {
    ignores_case: bool,
    is_unicode: bool,
}

impl Mode {
    fn after(self, flags: &ast::Flags) -> Self {
        let state = |flag, before| flags.flag_state(flag).unwrap_or(before);
        Self {
            ignores_case: state(Flag::CaseInsensitive, self.ignores_case),
            is_unicode: state(Flag::Unicode, self.is_unicode),
        }
    }
}

pub fn too_large() -> Error {
    let limit = MOST_COMPILED_BYTES >> 20;
    Error::invalid(format!(
        "the pattern is too large: it compiles to over {limit} MiB, with the search's other patterns"
    ))
}

impl Budget {
    /// The limit for the next automaton.
    pub fn automaton_bytes(&self) -> usize {
        MOST_COMPILED_BYTES.min(MOST_MEMORY_BYTES.saturating_sub(self.memory_bytes))
    }

    pub fn add_compiled(&mut self, bytes: usize) {
        self.memory_bytes += bytes;
    }

    /// Fails if this regex takes the search past a limit.
    pub fn add_regex(&mut self, pattern: &str, ast: &Ast, ignores_case: bool) -> Result<()> {
        let surroundings = Surroundings { pattern, copies: 1 };
        let mut mode = Mode {
            ignores_case,
            is_unicode: true,
        };
        self.add(ast, surroundings, &mut mode)
    }

    /// The parser bounds the depth.
    fn add(&mut self, ast: &Ast, mut at: Surroundings, mode: &mut Mode) -> Result<()> {
        match ast {
            Ast::Flags(set) => *mode = mode.after(&set.flags),
            Ast::Group(group) => {
                let mut within = group.flags().map_or(*mode, |it| mode.after(it));
                self.add(&group.ast, at, &mut within)?;
            }
            Ast::Repetition(repetition) => {
                at.copies = at.copies.saturating_mul(copies_of(&repetition.op.kind));
                self.add(&repetition.ast, at, mode)?;
            }
            Ast::Concat(all) => all.asts.iter().try_for_each(|it| self.add(it, at, mode))?,
            Ast::Alternation(any) => any.asts.iter().try_for_each(|it| self.add(it, at, mode))?,
            // A class of bytes is small.
            _ if !mode.is_unicode => {}
            Ast::ClassPerl(_) | Ast::ClassUnicode(_) => {
                self.add_named(ast, at, mode.ignores_case)?;
            }
            Ast::ClassBracketed(class) => {
                // Within brackets, the ranges of several classes may join up.
                at.copies = 1;
                self.add_set(&class.kind, at, mode.ignores_case)?;
            }
            _ => {}
        }
        Ok(())
    }

    /// A class such as `\w` or `\p{Greek}`. This and the next two return its characters.
    fn add_named(&mut self, ast: &Ast, at: Surroundings, folds: bool) -> Result<ClassUnicode> {
        cancel::check()?;
        // An invalid name is reported when the whole regex is translated.
        let class = class_of(Translator::new().translate(at.pattern, ast).ok());
        let bytes = RANGE_BYTES * class.ranges().len() as u64;
        self.estimated_bytes = self
            .estimated_bytes
            .saturating_add(at.copies.saturating_mul(bytes));
        if self.estimated_bytes > MOST_COMPILED_BYTES as u64 {
            return Err(too_large());
        }
        // Perl's classes have both cases already. The others are folded before they are negated.
        if let Ast::ClassUnicode(named) = ast {
            self.fold(&negated_if(named.is_negated(), class.clone()), folds)?;
        }
        Ok(class)
    }

    fn add_set(&mut self, set: &ClassSet, at: Surroundings, folds: bool) -> Result<ClassUnicode> {
        let class = match set {
            ClassSet::Item(item) => self.add_item(item, at, folds)?,
            ClassSet::BinaryOp(both) => {
                let mut class = self.add_set(&both.lhs, at, folds)?;
                let other = self.add_set(&both.rhs, at, folds)?;
                match both.kind {
                    ClassSetBinaryOpKind::Intersection => class.intersect(&other),
                    ClassSetBinaryOpKind::Difference => class.difference(&other),
                    ClassSetBinaryOpKind::SymmetricDifference => class.symmetric_difference(&other),
                }
                class
            }
        };
        self.fold(&class, folds)?;
        Ok(class)
    }

    fn add_item(
        &mut self,
        item: &ClassSetItem,
        at: Surroundings,
        folds: bool,
    ) -> Result<ClassUnicode> {
        let range = |start, end| ClassUnicode::new([ClassUnicodeRange::new(start, end)]);
        Ok(match item {
            ClassSetItem::Empty(_) => ClassUnicode::empty(),
            ClassSetItem::Literal(it) => range(it.c, it.c),
            ClassSetItem::Range(it) => range(it.start.c, it.end.c),
            ClassSetItem::Ascii(it) => range('\0', if it.negated { char::MAX } else { '\x7f' }),
            ClassSetItem::Perl(it) => self.add_named(&Ast::class_perl(it.clone()), at, folds)?,
            ClassSetItem::Unicode(it) => {
                self.add_named(&Ast::class_unicode(it.clone()), at, folds)?
            }
            ClassSetItem::Bracketed(it) => {
                negated_if(it.negated, self.add_set(&it.kind, at, folds)?)
            }
            ClassSetItem::Union(all) => {
                let mut ranges = Vec::new();
                for item in &all.items {
                    ranges.extend(self.add_item(item, at, folds)?.ranges());
                }
                ClassUnicode::new(ranges)
            }
        })
    }

    /// Folding goes through each range that has a letter with a case, a character at a time.
    fn fold(&mut self, class: &ClassUnicode, folds: bool) -> Result<()> {
        static CASED: LazyLock<ClassUnicode> =
            LazyLock::new(|| class_of(regex_syntax::parse(r"\p{Changes_When_Casemapped}").ok()));
        if !folds {
            return Ok(());
        }
        for range in class.iter() {
            let next = CASED
                .ranges()
                .partition_point(|it| it.end() < range.start());
            if CASED
                .ranges()
                .get(next)
                .is_some_and(|it| it.start() <= range.end())
            {
                self.folded_characters += range.len() as u64;
            }
        }
        if self.folded_characters > MOST_FOLDED_CHARACTERS {
            return Err(Error::invalid(
                "the pattern is too large: the search ignores the case of too many wide classes; \
                 write each as (?-i:[...]), or use . for any character",
            ));
        }
        Ok(())
    }
}

fn class_of(hir: Option<Hir>) -> ClassUnicode {
    match hir.map(Hir::into_kind) {
        Some(HirKind::Class(Class::Unicode(class))) => class,
        _ => ClassUnicode::empty(),
    }
}

fn negated_if(is_negated: bool, mut class: ClassUnicode) -> ClassUnicode {
    if is_negated {
        class.negate();
    }
    class
}

fn copies_of(kind: &RepetitionKind) -> u64 {
    use RepetitionRange::{AtLeast, Bounded, Exactly};
    match kind {
        RepetitionKind::Range(Exactly(copies) | AtLeast(copies) | Bounded(_, copies)) => {
            u64::from(*copies).max(1)
        }
        _ => 1,
    }
}
