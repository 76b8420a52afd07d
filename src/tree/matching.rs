//! Whether a pattern matches a stored node.

use super::notation::{CLOSE, opens};
use super::pattern::Term;
use super::stored::StoredTree;
use crate::Result;
use crate::pager::Context;

impl StoredTree {
    /// Recurses only as deep as the pattern is.
    pub fn matches(&mut self, term: &Term, start: u64, cx: &mut Context) -> Result<bool> {
        match term {
            Term::Subtree | Term::Siblings => Ok(true),
            Term::Fixed(notation) => self.has_at(start, notation, cx),
            Term::Node { head, children } => {
                let first_child = start + head.len() as u64;
                Ok(self.has_at(start, head, cx)?
                    && self
                        .byte_at(first_child, cx)
                        .map(|it| opens(it) || it == CLOSE)?
                    && self.children_match(children, first_child, cx)?)
            }
        }
    }

    /// On a mismatch only the last `...` takes one more sibling, since whatever an earlier one
    /// could take, that one can too. So no term is tried twice on one node.
    fn children_match(&mut self, terms: &[Term], mut at: u64, cx: &mut Context) -> Result<bool> {
        let mut rest = terms;
        let mut retry: Option<(&[Term], u64)> = None;
        loop {
            let is_at_end = self.byte_at(at, cx)? == CLOSE;
            match rest {
                [Term::Siblings] => return Ok(true),
                [Term::Siblings, later @ ..] => (rest, retry) = (later, Some((later, at))),
                _ if is_at_end => return Ok(rest.is_empty()),
                [term, later @ ..] if self.matches(term, at, cx)? => {
                    (rest, at) = (later, self.end_of(at, cx)?);
                }
                _ => {
                    let Some((terms, tried)) = retry else {
                        return Ok(false);
                    };
                    (rest, at) = (terms, self.end_of(tried, cx)?);
                    retry = Some((rest, at));
                }
            }
        }
    }
}
