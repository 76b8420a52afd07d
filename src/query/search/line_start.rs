//! Scanning for a regex that matches only at the start of a line.

use std::panic::{RefUnwindSafe, UnwindSafe};

use regex_automata::meta::{self, Regex};
use regex_automata::util::pool::Pool;
use regex_automata::{Anchored, Input};
use regex_syntax::hir::Hir;
use regex_syntax::hir::literal::Extractor;

use crate::scan::newlines;

/// The values that each of a matching line's first bytes may have. A byte that it lacks counts as 0.
type FirstBytes = [[bool; 256]; 2];

type MakeCache = Box<dyn Fn() -> meta::Cache + Send + Sync + UnwindSafe + RefUnwindSafe>;

pub struct AtLineStart {
    pub regex: Regex,
    least_len: usize,
    first_bytes: FirstBytes,
    /// The regex has a pool of its own, but would lock that for each line.
    caches: Pool<meta::Cache, MakeCache>,
}

impl AtLineStart {
    pub fn new(regex: Regex, hir: &Hir) -> Self {
        let shared = regex.clone();
        Self {
            regex,
            least_len: hir.properties().minimum_len().unwrap_or(0),
            first_bytes: first_bytes(hir),
            caches: Pool::new(Box::new(move || shared.create_cache())),
        }
    }

    /// Most lines fail at their first bytes, and finding the next line is faster than the regex.
    pub fn end_of_next_line(&self, text: &[u8], start: usize) -> Option<usize> {
        let (mut next_start, mut cache) = (start, self.caches.get());
        let mut matches = |end: usize| {
            let line = &text[std::mem::replace(&mut next_start, end + 1)..end];
            let input = || Input::new(line).anchored(Anchored::Yes).earliest(true);
            self.may_start(line) && self.regex.search_half_with(&mut cache, &input()).is_some()
        };
        let mut ends = newlines(&text[start..]).map(|newline| start + newline);
        (ends.find(|&end| matches(end))).or_else(|| matches(text.len()).then_some(text.len()))
    }

    #[inline(always)]
    fn may_start(&self, line: &[u8]) -> bool {
        let byte = |at| usize::from(line.get(at).copied().unwrap_or(0));
        let each = self.first_bytes.iter().enumerate();
        each.fold(line.len() >= self.least_len, |all, (at, allowed)| {
            all & allowed[byte(at)]
        })
    }
}

fn first_bytes(hir: &Hir) -> FirstBytes {
    let prefixes = Extractor::new()
        .limit_class(32)
        .limit_literal_len(2)
        .extract(hir);
    std::array::from_fn(|at| {
        let bytes = prefixes.literals().and_then(|all| {
            Option::<Vec<_>>::from_iter(all.iter().map(|it| it.as_bytes().get(at)))
        });
        let mut allowed = [bytes.is_none(); 256];
        bytes
            .into_iter()
            .flatten()
            .for_each(|&byte| allowed[usize::from(byte)] = true);
        allowed
    })
}
