//! From a caller's pattern and options to what is looked for on each strand.

use std::sync::Arc;

use super::near::{self, Bounds, Near, Tolerance, Units};
use super::{LocateOptions, Snapshot, Strand};
use crate::starts::Starts;
use crate::{Folding, Result, Symbols};

#[derive(Clone)]
pub enum Sought {
    /// These bytes of the indexed text.
    Bytes(Vec<u8>),
    Near(Arc<Near>),
}

/// What is looked for on each strand, or on no particular one.
pub type Strands = Vec<(Option<Strand>, Sought)>;

impl Snapshot {
    pub(super) fn sought_to_count(
        &self,
        pattern: Symbols,
        options: &LocateOptions,
    ) -> Result<Strands> {
        if options.sampling.is_some() || options.after.is_some() {
            return Err(crate::Error::invalid(
                "a count takes neither a sample nor a cursor",
            ));
        }
        self.sought(pattern, options)
    }

    /// The pattern, and its reverse complement if that is wanted and differs.
    pub(super) fn sought(&self, pattern: Symbols, options: &LocateOptions) -> Result<Strands> {
        let store = &self.state.store;
        let folding = if options.is_exact {
            Folding::NONE
        } else {
            store.folding()
        };
        let given = self.stored_original(pattern)?;
        let mut strands = vec![(
            None,
            super::snapshot::folded_pattern(&given[..], folding)?.into_owned(),
        )];
        if options.wants_both_strands {
            store.require_text()?;
            near::require_bases(&given)?;
            strands[0].0 = Some(Strand::Forward);
            strands.push((
                Some(Strand::Reverse),
                near::reverse_complement(&strands[0].1),
            ));
            // To IUPAC, U is T.
            let spelled = |it: &[u8]| {
                if options.tolerance.is_iupac {
                    near::as_dna(it)
                } else {
                    it.to_vec()
                }
            };
            strands.dedup_by_key(|it| spelled(&it.1));
        }
        let ignores_case = options.ignores_case && !folding.contains(Folding::CASE);
        let is_plain = folding == store.folding()
            && options.tolerance == Tolerance::default()
            && !ignores_case
            && !options.wants_words;
        let bounds = Bounds {
            wants_words: options.wants_words,
            wants_word_start: store.starts() == Starts::Words,
            ..Bounds::default()
        };
        let sought = |bytes: Vec<u8>| match is_plain {
            true => Ok(Sought::Bytes(bytes)),
            false => Near::new(
                &bytes,
                Units::of_index(store.starts()),
                folding,
                options.tolerance,
                ignores_case,
                bounds,
            )
            .map(|it| Sought::Near(it.into())),
        };
        strands
            .into_iter()
            .map(|(strand, bytes)| Ok((strand, sought(bytes)?)))
            .collect()
    }
}
