//! Documents in memory, which are scanned until an index over them pays.

use std::ops::ControlFlow;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use bytes::Bytes;
use foldhash::HashMap;

use super::{DynamicIndex, FreshIndex};
use crate::scan::Scanner;
use crate::starts::Starts;

/// Building an index costs at least as much as scanning its text this many times.
const SCANS_PER_BUILD: u64 = 500;

#[derive(Clone)]
pub struct FreshDocument {
    pub name: Bytes,
    pub text: Bytes,
}

#[derive(Clone, Copy)]
pub struct TierOptions {
    pub index: FreshIndex,
    /// Whether the index is kept from the start, and not only once that pays.
    pub is_eager: bool,
    pub starts: Starts,
}

/// Takes at most 2^31 bytes in its life, counting 64 more for each document.
pub struct Tier {
    options: TierOptions,
    /// By id, which is the order of arrival.
    documents: Vec<Option<FreshDocument>>,
    ids: HashMap<Bytes, u32>,
    text_bytes: u64,
    index: OnceLock<Box<dyn DynamicIndex>>,
    scans: AtomicU64,
}

impl Tier {
    pub fn new(options: TierOptions) -> Self {
        let tier = Self {
            options,
            documents: Vec::new(),
            ids: HashMap::default(),
            text_bytes: 0,
            index: OnceLock::new(),
            scans: AtomicU64::new(0),
        };
        if options.is_eager {
            tier.build_index();
        }
        tier
    }

    /// Leaves an empty tier in its place.
    pub fn take(&mut self) -> Self {
        std::mem::replace(self, Self::new(self.options))
    }

    pub fn len(&self) -> usize {
        self.ids.len()
    }

    pub fn text_bytes(&self) -> u64 {
        self.text_bytes
    }

    /// The memory of the index, if it is built.
    pub fn index_bytes(&self) -> u64 {
        self.index
            .get()
            .map_or(0, |index| index.heap_bytes() as u64)
    }

    pub fn get(&self, name: &[u8]) -> Option<&FreshDocument> {
        self.documents[*self.ids.get(name)? as usize].as_ref()
    }

    /// In the order of arrival.
    pub fn documents(&self) -> impl Iterator<Item = &FreshDocument> {
        self.documents.iter().flatten()
    }

    fn with_ids(&self) -> impl Iterator<Item = (u32, &FreshDocument)> {
        let numbered = (0..).zip(&self.documents);
        numbered.filter_map(|(id, document)| Some((id, document.as_ref()?)))
    }

    pub fn reserve(&mut self, documents: usize) {
        self.documents.reserve(documents);
        self.ids.reserve(documents);
    }

    /// The name must be new.
    pub fn insert(&mut self, document: FreshDocument) {
        let id = self.documents.len() as u32;
        if let Some(index) = self.index.get_mut() {
            index.insert(id, document.text.clone());
        }
        self.text_bytes += document.text.len() as u64;
        self.ids.insert(document.name.clone(), id);
        self.documents.push(Some(document));
    }

    pub fn remove(&mut self, name: &[u8]) {
        if let Some(id) = self.ids.remove(name)
            && let Some(document) = self.documents[id as usize].take()
        {
            self.text_bytes -= document.text.len() as u64;
            if let Some(index) = self.index.get_mut() {
                index.remove(id);
            }
        }
    }

    /// The number of hits, but no more than `most`.
    pub fn count(&self, pattern: &[u8], most: u64) -> u64 {
        // An index has all suffixes, so it can count only where every occurrence is a hit.
        let index = self
            .index
            .get()
            .filter(|_| self.options.starts == Starts::Anywhere);
        if let Some(count) = index.and_then(|index| index.count(pattern)) {
            return count.min(most);
        }
        let mut count = 0;
        self.find(pattern, &mut |_, _| {
            count += 1;
            if count < most {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        });
        count
    }

    /// Each document that holds the pattern, in the order of arrival, with its offsets in order.
    pub fn locate(&self, pattern: &[u8]) -> Vec<(FreshDocument, Vec<u32>)> {
        let mut hits = Vec::new();
        self.find(pattern, &mut |id, offset| {
            hits.push((id, offset as u32));
            ControlFlow::Continue(())
        });
        hits.sort_unstable();
        let by_document = hits.chunk_by(|a, b| a.0 == b.0).filter_map(|hits| {
            let document = self.documents[hits[0].0 as usize].clone()?;
            Some((document, hits.iter().map(|hit| hit.1).collect()))
        });
        by_document.collect()
    }

    fn find(&self, pattern: &[u8], visit: &mut dyn FnMut(u32, usize) -> ControlFlow<()>) {
        let starts = self.options.starts;
        if starts == Starts::Anywhere {
            return self.find_anywhere(pattern, visit);
        }
        self.find_anywhere(
            pattern,
            &mut |id, offset| match &self.documents[id as usize] {
                Some(document) if starts.admits_at(&document.text, offset) => visit(id, offset),
                _ => ControlFlow::Continue(()),
            },
        )
    }

    fn find_anywhere(&self, pattern: &[u8], visit: &mut dyn FnMut(u32, usize) -> ControlFlow<()>) {
        if self.text_bytes < pattern.len() as u64 {
            return;
        }
        // One query builds the index, while any others go on scanning.
        if self.index.get().is_none() && self.scans.fetch_add(1, Relaxed) == SCANS_PER_BUILD {
            self.build_index();
        }
        if let Some(index) = self.index.get() {
            return index.find(pattern, visit);
        }
        let scanner = Scanner::new(pattern);
        let _ = self.with_ids().try_for_each(|(id, document)| {
            scanner
                .find_in(&document.text)
                .try_for_each(|offset| visit(id, offset))
        });
    }

    fn build_index(&self) {
        self.index.get_or_init(|| {
            let mut index = self.options.index.create();
            for (id, document) in self.with_ids() {
                index.insert(id, document.text.clone());
            }
            index
        });
    }

    #[cfg(test)]
    pub fn assert_invariants(&self) {
        assert_eq!(self.documents().count(), self.len());
        if let Some(index) = self.index.get() {
            index.assert_invariants();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_index_is_built_only_after_many_queries() {
        let mut tier = Tier::new(TierOptions {
            index: FreshIndex::default(),
            is_eager: false,
            starts: Starts::Anywhere,
        });
        for (name, text) in [("a", "banana"), ("b", "gone"), ("c", "cabana")] {
            let (name, text) = (name.into(), text.into());
            tier.insert(FreshDocument { name, text });
        }
        tier.remove(b"b");
        for query in 0..SCANS_PER_BUILD + 5 {
            assert_eq!(tier.count(b"ana", u64::MAX), 3);
            assert_eq!(tier.index_bytes() > 0, query >= SCANS_PER_BUILD);
        }
    }
}
