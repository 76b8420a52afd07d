//! The search of the thesis's "full and linear index": the occurrences of each fixed part are
//! joined to those of the parts before it.

use foldhash::{HashMap, HashMapExt};

use super::Finder;
use super::symbols::{CLOSING, Symbol, Walker};
use crate::Result;

/// An index of all substrings.
pub trait Substrings: Send + Sync {
    /// Calls `visit` with each place at which `part` stands in the indexed `text`, in any order.
    fn occurrences(&self, text: &[Symbol], part: &[Symbol], visit: impl FnMut(u32));

    fn heap_bytes(&self) -> usize;
}

impl<S: Substrings> Finder for S {
    fn find(&self, parts: &[Vec<Symbol>], walker: &mut Walker) -> Result<Vec<u32>> {
        let text = walker.text();
        // Where each match so far starts, and the place after it.
        let mut matches = Vec::new();
        self.occurrences(text, &parts[0], |at| {
            matches.push((at, at + parts[0].len() as u32))
        });
        for part in &parts[1..] {
            // Closing marks stand in for the thesis's arities. Every other symbol is one, so they
            // are compared and not looked up.
            let (closing, part) =
                part.split_at(part.iter().take_while(|&&it| it == CLOSING).count());
            let mut reached = Vec::new();
            for (start, next) in matches.drain(..) {
                let end = walker
                    .jump(next)?
                    .filter(|&end| text[end as usize..].starts_with(closing));
                reached.extend(end.map(|end| (start, end + closing.len() as u32)));
            }
            if part.is_empty() || reached.is_empty() {
                matches = reached;
                continue;
            }
            let mut starts = HashMap::with_capacity(reached.len());
            starts.extend(reached.into_iter().map(|(start, next)| (next, start)));
            self.occurrences(text, part, |at| {
                matches.extend(
                    starts
                        .get(&at)
                        .map(|&start| (start, at + part.len() as u32)),
                );
            });
        }
        Ok(matches.into_iter().map(|(start, _)| start).collect())
    }

    fn heap_bytes(&self) -> usize {
        Substrings::heap_bytes(self)
    }
}
