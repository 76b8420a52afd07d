//! The documents of one log, as they were at one moment.

use std::ops::ControlFlow;
use std::sync::{Arc, RwLock};

use bytes::Bytes;

use super::history::{FreshDocument, History, Moment, TierOptions};
use crate::label::Label;
use crate::locks;

/// A clone shares the history, and goes on answering as of the moment at which it was made. Only
/// the latest of them may be changed.
#[derive(Clone)]
pub struct Tier {
    history: Arc<RwLock<History>>,
    moment: Moment,
    sizes: Sizes,
}

#[derive(Clone, Copy, Default)]
struct Sizes {
    text_bytes: u64,
    indexed_bytes: u64,
    sequences: u64,
}

impl Sizes {
    fn add(&mut self, document: &FreshDocument) {
        self.text_bytes += document.text.len() as u64;
        self.indexed_bytes += document.indexed.len() as u64;
        self.sequences += u64::from(document.label.is_sequence());
    }

    fn subtract(&mut self, document: &FreshDocument) {
        self.text_bytes -= document.text.len() as u64;
        self.indexed_bytes -= document.indexed.len() as u64;
        self.sequences -= u64::from(document.label.is_sequence());
    }
}

impl Tier {
    pub fn new(options: TierOptions) -> Self {
        Self {
            history: Arc::new(RwLock::new(History::new(options))),
            moment: Moment::default(),
            sizes: Sizes::default(),
        }
    }

    /// Leaves an empty tier in its place.
    pub fn take(&mut self) -> Self {
        let options = locks::read(&self.history).options;
        std::mem::replace(self, Self::new(options))
    }

    pub fn len(&self) -> usize {
        self.moment.documents()
    }

    pub fn text_bytes(&self) -> u64 {
        self.sizes.text_bytes
    }

    /// How many of its documents are sequences.
    pub fn sequences(&self) -> u64 {
        self.sizes.sequences
    }

    /// The memory of the index, if it is built.
    pub fn index_bytes(&self) -> u64 {
        locks::read(&self.history).index_bytes()
    }

    pub fn get(&self, name: &[u8]) -> Option<FreshDocument> {
        let history = locks::read(&self.history);
        Some(history.document(history.id_at(self.moment, name)?).clone())
    }

    /// A number that grows with the order of arrival.
    pub fn arrival(&self, name: &[u8]) -> Option<u32> {
        locks::read(&self.history).id_at(self.moment, name)
    }

    /// In the order of arrival.
    pub fn documents(&self) -> Vec<FreshDocument> {
        let history = locks::read(&self.history);
        let ids = history.ids_at(self.moment);
        ids.map(|id| history.document(id).clone()).collect()
    }

    /// The same, each with its [arrival](Self::arrival).
    pub fn arrivals(&self) -> Vec<(u32, FreshDocument)> {
        let history = locks::read(&self.history);
        history
            .ids_at(self.moment)
            .map(|id| (id, history.document(id).clone()))
            .collect()
    }

    /// A tier of its own, with the documents that `accept` takes.
    pub fn filtered(&self, accept: impl Fn(&FreshDocument) -> bool) -> Self {
        let options = TierOptions {
            is_eager: false,
            ..locks::read(&self.history).options
        };
        let mut history = History::new(options);
        let mut sizes = Sizes::default();
        for document in self.documents().into_iter().filter(accept) {
            sizes.add(&document);
            history.insert(document);
        }
        Self {
            moment: history.now(),
            history: Arc::new(RwLock::new(history)),
            sizes,
        }
    }

    /// Removes the document of each name, and then adds one where there is a text.
    pub fn apply(&mut self, changes: impl ExactSizeIterator<Item = (Label, Option<Bytes>)>) {
        let mut history = locks::write(&self.history);
        debug_assert_eq!(history.now(), self.moment);
        history.reserve(changes.len());
        for (label, text) in changes {
            if let Some(removed) = history.remove(&label.name) {
                self.sizes.subtract(removed);
            }
            if let Some(text) = text {
                let document = FreshDocument::new(
                    label,
                    text,
                    history.options.starts,
                    history.options.folding,
                );
                self.sizes.add(&document);
                history.insert(document);
            }
        }
        self.moment = history.now();
    }

    /// The number of hits, but no more than `most`. A tier too small to have any takes no lock.
    #[inline]
    pub fn count(&self, pattern: &[u8], most: u64) -> u64 {
        if self.sizes.indexed_bytes < pattern.len() as u64 {
            return 0;
        }
        let history = locks::read(&self.history);
        if let Some(count) = history.count_at(self.moment, pattern) {
            return count.min(most);
        }
        let mut count = 0;
        history.find_at(self.moment, pattern, &mut |_, _| {
            count += 1;
            match count < most {
                true => ControlFlow::Continue(()),
                false => ControlFlow::Break(()),
            }
        });
        count
    }

    /// Each document that holds the pattern, in the order of arrival, with its offsets in order.
    pub fn locate(&self, pattern: &[u8]) -> Vec<(FreshDocument, Vec<u32>)> {
        if self.sizes.indexed_bytes < pattern.len() as u64 {
            return Vec::new();
        }
        let (history, mut hits) = (locks::read(&self.history), Vec::new());
        history.find_at(self.moment, pattern, &mut |id, offset| {
            hits.push((id, offset as u32));
            ControlFlow::Continue(())
        });
        hits.sort_unstable();
        let by_document = hits.chunk_by(|a, b| a.0 == b.0).map(|hits| {
            let offsets = hits.iter().map(|hit| hit.1).collect();
            (history.document(hits[0].0).clone(), offsets)
        });
        by_document.collect()
    }

    #[cfg(test)]
    pub fn assert_invariants(&self) {
        assert_eq!(self.documents().len(), self.len());
        locks::read(&self.history).assert_invariants();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fresh::FreshIndex;
    use crate::fresh::history::SCANS_PER_BUILD;
    use crate::starts::Starts;

    #[test]
    fn the_index_is_built_only_after_many_queries() {
        let mut tier = Tier::new(TierOptions {
            index: FreshIndex::default(),
            is_eager: false,
            starts: Starts::Anywhere,
            folding: crate::Folding::NONE,
        });
        let added = [("a", "banana"), ("b", "gone anagram"), ("c", "cabana")];
        tier.apply(
            added
                .map(|(name, text)| (Label::named(name.into()), Some(text.into())))
                .into_iter(),
        );
        let earlier = tier.clone();
        tier.apply([(Label::named("b".into()), None)].into_iter());
        for query in 0..SCANS_PER_BUILD + 5 {
            assert_eq!(tier.count(b"ana", u64::MAX), 3);
            assert_eq!(tier.index_bytes() > 0, query >= SCANS_PER_BUILD);
        }
        assert_eq!(earlier.count(b"ana", u64::MAX), 4);
    }
}
