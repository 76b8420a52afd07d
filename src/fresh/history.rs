//! All documents that one tier has had, so that it can answer as of any earlier moment.
//!
//! They are scanned until an index over them pays. The index has only those that are still there.
//! A question about an earlier moment ignores what came later, and scans what has gone since.

use std::ops::ControlFlow;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use bytes::Bytes;
use foldhash::HashMap;

use super::dynamic::{DynamicIndex, FreshIndex};
use super::{mdst, suffix_array};
use crate::Folding;
use crate::label::Label;
use crate::scan::Scanner;
use crate::starts::Starts;

/// Building an index costs at least as much as scanning its text this many times.
pub const SCANS_PER_BUILD: u64 = 500;

const NOT_REMOVED: u32 = u32::MAX;

pub type Visitor<'a> = &'a mut dyn FnMut(u32, usize) -> ControlFlow<()>;

#[derive(Clone)]
pub struct FreshDocument {
    pub label: Label,
    pub text: Bytes,
    /// The text as patterns are compared with it: folded, if the index folds.
    pub indexed: Bytes,
    /// As in its index.
    pub starts: Starts,
    pub folding: Folding,
}

impl FreshDocument {
    pub fn new(label: Label, text: Bytes, starts: Starts, folding: Folding) -> Self {
        let indexed = if folding.folds() {
            folding.of(&text[..]).into_owned().into()
        } else {
            text.clone()
        };
        Self {
            label,
            text,
            indexed,
            starts,
            folding,
        }
    }
}

#[derive(Clone, Copy)]
pub struct TierOptions {
    pub index: FreshIndex,
    /// Whether the index is kept from the start, and not only once that pays.
    pub is_eager: bool,
    pub starts: Starts,
    pub folding: Folding,
}

/// A point in a history: how many documents had been added and removed by then.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Moment {
    added: u32,
    removed: u32,
}

impl Moment {
    pub fn documents(self) -> usize {
        (self.added - self.removed) as usize
    }
}

struct Entry {
    document: FreshDocument,
    /// Its place among the removals.
    removal: u32,
}

/// Takes at most 2^31 bytes in its life, counting 64 more for each document.
pub struct History {
    pub options: TierOptions,
    /// By id, which is the order of arrival.
    entries: Vec<Entry>,
    removals: Vec<u32>,
    /// Of the documents that are still there.
    ids: HashMap<Bytes, u32>,
    index: OnceLock<Box<dyn DynamicIndex>>,
    scans: AtomicU64,
}

pub fn new_index(kind: FreshIndex) -> Box<dyn DynamicIndex> {
    match kind {
        FreshIndex::SuffixTree => Box::new(mdst::Mdst::new()),
        FreshIndex::SuffixArray => Box::new(suffix_array::SuffixArray::default()),
    }
}

impl History {
    pub fn new(options: TierOptions) -> Self {
        let history = Self {
            options,
            entries: Vec::new(),
            removals: Vec::new(),
            ids: HashMap::default(),
            index: OnceLock::new(),
            scans: AtomicU64::new(0),
        };
        if options.is_eager {
            history.build_index();
        }
        history
    }

    pub fn now(&self) -> Moment {
        Moment {
            added: self.entries.len() as u32,
            removed: self.removals.len() as u32,
        }
    }

    /// The memory of the index, if it is built.
    pub fn index_bytes(&self) -> u64 {
        (self.index.get()).map_or(0, |index| index.heap_bytes() as u64)
    }

    pub fn reserve(&mut self, documents: usize) {
        self.entries.reserve(documents);
        self.ids.reserve(documents);
    }

    /// The name must be new.
    pub fn insert(&mut self, document: FreshDocument) {
        let id = self.entries.len() as u32;
        if let Some(index) = self.index.get_mut() {
            index.insert(id, document.indexed.clone());
        }
        self.ids.insert(document.label.name.clone(), id);
        self.entries.push(Entry {
            document,
            removal: NOT_REMOVED,
        });
    }

    pub fn remove(&mut self, name: &[u8]) -> Option<&FreshDocument> {
        let id = self.ids.remove(name)?;
        if let Some(index) = self.index.get_mut() {
            index.remove(id);
        }
        self.entries[id as usize].removal = self.removals.len() as u32;
        self.removals.push(id);
        Some(self.document(id))
    }

    pub fn document(&self, id: u32) -> &FreshDocument {
        &self.entries[id as usize].document
    }

    /// The documents of that moment, in the order of arrival.
    pub fn ids_at(&self, moment: Moment) -> impl Iterator<Item = u32> {
        (0..moment.added).filter(move |&id| self.entries[id as usize].removal >= moment.removed)
    }

    /// The documents of that moment that are there no longer.
    fn ids_gone_since(&self, moment: Moment) -> impl Iterator<Item = u32> {
        let later = self.removals[moment.removed as usize..].iter().copied();
        later.filter(move |&id| id < moment.added)
    }

    pub fn id_at(&self, moment: Moment, name: &[u8]) -> Option<u32> {
        let still_there = self.ids.get(name).filter(|&&id| id < moment.added);
        let mut gone = self.ids_gone_since(moment);
        (still_there.copied()).or_else(|| gone.find(|&id| self.document(id).label.name == name))
    }

    /// The number of hits at that moment, if it is known without visiting them.
    pub fn count_at(&self, moment: Moment, pattern: &[u8]) -> Option<u64> {
        // An index has all suffixes, so it can count only where every occurrence is a hit.
        let can_count = moment == self.now() && self.options.starts == Starts::Anywhere;
        self.index.get().filter(|_| can_count)?.count(pattern)
    }

    /// Calls `visit` with the id and offset of each hit at that moment, until it breaks.
    pub fn find_at(&self, moment: Moment, pattern: &[u8], visit: Visitor) {
        let starts = self.options.starts;
        let mut visit_hit = |id, offset| {
            let is_hit = id < moment.added
                && (starts == Starts::Anywhere
                    || starts.admits_at(&self.document(id).indexed, offset));
            match is_hit {
                true => visit(id, offset),
                false => ControlFlow::Continue(()),
            }
        };
        // One query builds the index, while any others go on scanning.
        if self.index.get().is_none() && self.scans.fetch_add(1, Relaxed) == SCANS_PER_BUILD {
            self.build_index();
        }
        let Some(index) = self.index.get() else {
            let _ = self.scan(self.ids_at(moment), pattern, &mut visit_hit);
            return;
        };
        let mut gone = self.ids_gone_since(moment).peekable();
        if gone.peek().is_none() || self.scan(gone, pattern, &mut visit_hit).is_continue() {
            index.find(pattern, &mut visit_hit);
        }
    }

    fn scan(
        &self,
        mut ids: impl Iterator<Item = u32>,
        pattern: &[u8],
        visit: Visitor,
    ) -> ControlFlow<()> {
        let scanner = Scanner::new(pattern);
        ids.try_for_each(|id| {
            let mut offsets = scanner.find_in(&self.document(id).indexed);
            offsets.try_for_each(|offset| visit(id, offset))
        })
    }

    fn build_index(&self) {
        self.index.get_or_init(|| {
            let mut index = new_index(self.options.index);
            for id in self.ids_at(self.now()) {
                index.insert(id, self.document(id).indexed.clone());
            }
            index
        });
    }

    #[cfg(test)]
    pub fn assert_invariants(&self) {
        assert_eq!(self.ids_at(self.now()).count(), self.ids.len());
        if let Some(index) = self.index.get() {
            index.assert_invariants();
        }
    }
}
