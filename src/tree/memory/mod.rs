//! The three matchers of Milík's thesis, for a tree that is small enough to need no index on disk.
//!
//! The tree is stored as the disk index would store it, so jumps, lines and terms come from the same
//! code. A matcher sees its notation as a string of symbols, and a pattern as fixed parts with a
//! wildcard between each two.

mod automaton;
mod bitmap;
mod parts;
mod position_heap;
mod shift_and;
mod symbols;

use std::fmt;

use bytes::Bytes;

use super::find::{self, Node};
use super::pattern::{Pattern, Term};
use super::stored::StoredTree;
use crate::fresh::FreshDocument;
use crate::label::Label;
use crate::named::named;
use crate::pager::Context;
use crate::{Document, Error, Result};
use automaton::Automaton;
use position_heap::PositionHeap;
use shift_and::ShiftAnd;
use symbols::{Symbol, Symbols, Walker};

/// How a [`MemoryTree`] finds a pattern. Answers never depend on it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Matcher {
    /// Shift-And over compressed bitmaps of where each label occurs.
    ShiftAnd,
    /// A compact suffix automaton.
    Automaton,
    /// A position heap.
    #[default]
    PositionHeap,
}

named!(Matcher as "a matcher" {
    ShiftAnd = "shift-and",
    Automaton = "automaton",
    PositionHeap = "heap",
});

trait Finder: Send + Sync {
    /// The places at which matches start, in any order. There is a wildcard between each two
    /// `parts`, and the first and the last are not empty.
    fn find(&self, parts: &[Vec<Symbol>], walker: &mut Walker) -> Result<Vec<u32>>;

    fn heap_bytes(&self) -> usize;
}

/// One XML or JSON document, indexed in memory. It takes every [`Pattern`] that has no `...`.
///
/// ```
/// use sufdex::tree::{Matcher, MemoryTree, Pattern};
///
/// # fn main() -> sufdex::Result<()> {
/// let xml = "<year>\n<month n='1'>Jan</month>\n</year>";
/// let tree = MemoryTree::read("a.xml", xml.as_bytes(), Matcher::Automaton)?;
/// let nodes = tree.find_nodes(&Pattern::parse(r#"month(_, "Jan")"#)?)?;
/// assert_eq!((nodes.len(), nodes[0].line), (1, 2));
/// # Ok(())
/// # }
/// ```
pub struct MemoryTree {
    document: Document,
    symbols: Symbols,
    finder: Box<dyn Finder>,
}

impl MemoryTree {
    /// The most that a tree's stored form may take. That is about as large as its XML.
    pub const MAX_BYTES: usize = 64 << 20;

    pub(crate) fn new(name: &[u8], stored: Vec<u8>, matcher: Matcher) -> Result<Self> {
        let (name, text) = (
            Bytes::copy_from_slice(name),
            Bytes::from(stored.into_boxed_slice()),
        );
        let document = Document::fresh(FreshDocument::new(
            Label::named(name),
            text.clone(),
            crate::starts::Starts::Nodes,
            crate::Folding::NONE,
        ));
        let end = StoredTree::new(document.clone()).end_of(0, &mut Context::default())?;
        let symbols = Symbols::new(&text.slice(..end as usize));
        let finder: Box<dyn Finder> = match matcher {
            Matcher::ShiftAnd => Box::new(ShiftAnd::new(symbols.text())),
            Matcher::Automaton => Box::new(Automaton::new(symbols.text())),
            Matcher::PositionHeap => Box::new(PositionHeap::new(symbols.text())),
        };
        Ok(Self {
            document,
            symbols,
            finder,
        })
    }

    /// The number of nodes that `pattern` matches.
    pub fn count_nodes(&self, pattern: &Pattern) -> Result<u64> {
        Ok(self.places(pattern)?.len() as u64)
    }

    /// Each node that `pattern` matches, in the document's order.
    pub fn find_nodes(&self, pattern: &Pattern) -> Result<Vec<Node>> {
        let mut places = self.places(pattern)?;
        places.sort_unstable();
        let (mut tree, cx) = (
            StoredTree::new(self.document.clone()),
            &mut Context::default(),
        );
        let node = |place| {
            let start = self.symbols.offset(place);
            let end = tree.end_of(start, cx)?;
            find::node(&mut tree, start..end, cx)
        };
        places.into_iter().map(node).collect()
    }

    /// The memory that it holds.
    pub fn memory_bytes(&self) -> u64 {
        self.document.len() + (self.symbols.heap_bytes() + self.finder.heap_bytes()) as u64
    }

    fn places(&self, pattern: &Pattern) -> Result<Vec<u32>> {
        if has_siblings(&pattern.0) {
            let cause = "the matchers in memory do not take `...`; write a `_` for each node, or build an index of trees";
            return Err(Error::invalid(cause));
        }
        let parts = pattern.fixed_parts();
        let parts: Option<Vec<_>> = parts.iter().map(|part| self.symbols.spell(part)).collect();
        let walker = &mut Walker::new(&self.symbols, self.document.clone());
        match parts {
            None => Ok(Vec::new()),
            Some(parts) if parts[0].is_empty() => Ok(self.symbols.node_starts().collect()),
            Some(parts) => self.finder.find(&parts, walker),
        }
    }
}

fn has_siblings(term: &Term) -> bool {
    match term {
        Term::Node { children, .. } => children.iter().any(has_siblings),
        _ => matches!(term, Term::Siblings),
    }
}

impl fmt::Debug for MemoryTree {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut tree = formatter.debug_struct("MemoryTree");
        tree.field("document", &self.document)
            .finish_non_exhaustive()
    }
}
