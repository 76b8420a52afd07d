//! Tree patterns, and the parts of them that the index can look up.

mod parser;

use std::cmp::Reverse;
use std::str::FromStr;
use std::sync::Arc;

pub use parser::is_bare_label;

use super::notation::{CLOSE, opens};
use crate::Result;

/// What a subtree must look like. It is cheap to clone.
///
/// | Pattern | Matches |
/// | --- | --- |
/// | `name` | A node with this label and no children. |
/// | `name(a, b)` | One with just these children, in this order. |
/// | `"text"` | A text, written as a JSON string. |
/// | `"any label"(a)` | A node whose label needs quotes. `"any label"()` has no children. |
/// | `_` | Any one subtree. |
/// | `...` | Any run of siblings, even none. |
/// | `<a b="c"/>`, `{"a": [1]}` | Just the tree of this XML or JSON. |
#[derive(Clone, Debug)]
pub struct Pattern(pub(super) Arc<Term>);

#[derive(Debug)]
pub enum Term {
    Subtree,
    Siblings,
    /// The notation of a subtree that has no wildcard.
    Fixed(Vec<u8>),
    /// `head` is the node's mark and label.
    Node {
        head: Vec<u8>,
        children: Vec<Term>,
    },
}

/// Notation that every match holds, from the start of a node.
pub struct Anchor {
    pub notation: Vec<u8>,
    /// How far below the match's root that node is.
    pub depth: usize,
}

impl FromStr for Pattern {
    type Err = crate::Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::parse(text)
    }
}

impl Pattern {
    /// Reads a term, nested at most 200 deep, or a snippet of XML or JSON. The error of a malformed
    /// one has its line and column.
    pub fn parse(text: impl AsRef<[u8]>) -> Result<Self> {
        parser::parse(crate::query::checked(text.as_ref())?)
            .map(Arc::new)
            .map(Self)
    }

    /// The notation before, between and after its wildcards.
    pub(super) fn fixed_parts(&self) -> Vec<Vec<u8>> {
        let mut parts = vec![Vec::new()];
        self.0.add_fixed_parts(&mut parts);
        parts
    }

    /// None longer than `most_len`, and the longest first, since those are likely to be the rarest.
    pub(super) fn anchors(&self, most_len: usize) -> Vec<Anchor> {
        let (mut anchors, mut depth) = (Vec::new(), 0);
        for part in self.fixed_parts() {
            let mut next_anchor = 0;
            for (at, &byte) in part.iter().enumerate() {
                if opens(byte) && at >= next_anchor {
                    let notation = part[at..][..most_len.min(part.len() - at)].to_vec();
                    // Anchors in a long part overlap by half.
                    next_anchor = if most_len < part.len() - at {
                        at + most_len / 2
                    } else {
                        usize::MAX
                    };
                    anchors.push(Anchor { notation, depth });
                }
                depth = depth + usize::from(opens(byte)) - usize::from(byte == CLOSE);
            }
        }
        anchors.sort_by_key(|anchor| Reverse(anchor.notation.len()));
        anchors
    }
}

impl Term {
    /// Appends its notation to the last part, and starts a new part at each wildcard.
    fn add_fixed_parts(&self, parts: &mut Vec<Vec<u8>>) {
        let append = |parts: &mut Vec<Vec<u8>>, bytes: &[u8]| {
            parts.last_mut().into_iter().for_each(|it| it.extend(bytes))
        };
        match self {
            Self::Subtree | Self::Siblings => parts.push(Vec::new()),
            Self::Fixed(notation) => append(parts, notation),
            Self::Node { head, children } => {
                append(parts, head);
                children
                    .iter()
                    .for_each(|child| child.add_fixed_parts(parts));
                append(parts, &[CLOSE]);
            }
        }
    }
}
