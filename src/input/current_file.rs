//! How far a load has come in the file that it is reading.

use std::cell::RefCell;
use std::io::Write;
use std::rc::Rc;
use std::sync::Arc;

use super::source::Tally;
use crate::label::{Extent, Origin};

/// What an earlier reading of a file has left in the index.
#[derive(Clone, Copy, Default)]
pub struct Earlier {
    pub lineage: u64,
    /// The file must still start with so many bytes that have this hash.
    pub bytes: u64,
    pub hash: u128,
    /// So many documents at the start are as they were.
    pub documents: u64,
    /// Whether some of those are not in the index, and are to be added again.
    pub has_gaps: bool,
}

#[derive(Default)]
pub struct CurrentFile {
    pub origin: Arc<Origin>,
    /// The same but for `has_sequences`, since an archive may have members of both kinds.
    pub twin: Option<Arc<Origin>>,
    /// How many archives the current input is within.
    pub depth: usize,
    pub tally: Rc<RefCell<Tally>>,
    pub earlier: Earlier,
    /// Whether it will be read again, so that an unfinished last record can wait.
    pub may_grow: bool,
    pub has_ids: bool,
    /// The documents so far, and how many of them went to the index.
    pub documents: u64,
    pub added: u64,
    /// A stream's records are numbered on from here.
    pub number_before: u64,
    pub last_number: u64,
    /// The name of the last document, if that was open.
    pub open_document: Option<Vec<u8>>,
}

impl CurrentFile {
    pub fn choose_origin(&mut self, has_sequences: bool) {
        if self.origin.has_sequences != has_sequences {
            let twin = self.twin.get_or_insert_with(|| {
                Arc::new(Origin {
                    has_sequences,
                    ..Origin::clone(&self.origin)
                })
            });
            std::mem::swap(twin, &mut self.origin);
        }
    }

    /// Appends the number of a line or row to a document's name.
    pub fn push_number(&mut self, name: &mut Vec<u8>, number: u64) {
        if self.depth > 0 {
            return push_line_number(name, number);
        }
        self.last_number = self.number_before.saturating_add(number);
        push_line_number(name, self.last_number);
    }

    pub fn is_in_known_part(&self) -> bool {
        self.documents < self.earlier.documents
    }

    /// How many documents from here on need not be looked at.
    #[inline]
    pub fn left_to_pass_over(&self) -> u64 {
        if self.earlier.has_gaps {
            return 0;
        }
        self.earlier.documents.saturating_sub(self.documents)
    }

    /// Records in the origin what the file held, if it has been read to its end.
    pub fn seal(&self) {
        let tally = self.tally.borrow();
        if !tally.has_ended {
            return;
        }
        for origin in self.twin.iter().chain([&self.origin]) {
            origin.extent.get_or_init(|| Extent {
                bytes: tally.bytes,
                hash: tally.hasher.digest128(),
                documents: self.documents,
                open_document: self.open_document.clone(),
            });
        }
    }
}

pub fn push_line_number(name: &mut Vec<u8>, line: u64) {
    write!(name, ":{line}").expect("writing to a vector cannot fail");
}
