//! Finding, listing and reading documents.

use std::fmt;
use std::ops::{Bound, RangeBounds};
use std::sync::Arc;

use super::results::Cursor;
use super::{Answer, Results};
use crate::index::{Part, Snapshot};
use crate::pager::Meter;
use crate::segment::{DocumentSpan, Segment};
use crate::{Index, Result};

/// A stored document. It is cheap to clone, and stays readable after it is replaced.
///
/// ```
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// # let folder = tempfile::tempdir()?;
/// # let index = sufdex::Index::create(folder.path())?;
/// index.bulk_load([("a", "banana")])?;
/// let document = index.document("a")?.value.expect("it was just loaded");
/// assert_eq!(document.read(..)?.value, b"banana");
/// assert_eq!(document.read(2..5)?.value, b"nan");
/// # Ok(())
/// # }
/// ```
#[derive(Clone)]
pub struct Document(pub(super) Arc<Stored>);

pub(super) struct Stored {
    name: Vec<u8>,
    pub segment: Arc<Segment>,
    pub span: DocumentSpan,
}

impl Document {
    pub(super) fn load(part: &Part, span: DocumentSpan, meter: &mut Meter) -> Result<Self> {
        Ok(Self(Arc::new(Stored {
            name: part.segment.documents().name(span.id, meter)?,
            segment: Arc::clone(&part.segment),
            span,
        })))
    }

    fn load_by_id(part: &Part, id: u32, meter: &mut Meter) -> Result<Self> {
        Self::load(part, part.segment.documents().span(id, meter)?, meter)
    }

    pub(super) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0.segment, &other.0.segment) && self.0.span == other.0.span
    }

    /// Its name.
    pub fn name(&self) -> &[u8] {
        &self.0.name
    }

    /// The length of its text, in bytes.
    pub fn len(&self) -> u64 {
        self.0.span.len()
    }

    /// Whether its text is empty.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The bytes of its text at these offsets. Offsets past the end give nothing.
    pub fn read(&self, offsets: impl RangeBounds<u64>) -> Result<Answer<Vec<u8>>> {
        let start = match offsets.start_bound() {
            Bound::Included(&start) => start,
            Bound::Excluded(&start) => start.saturating_add(1),
            Bound::Unbounded => 0,
        };
        let end = match offsets.end_bound() {
            Bound::Included(&end) => end.saturating_add(1),
            Bound::Excluded(&end) => end,
            Bound::Unbounded => u64::MAX,
        };
        let position = |offset: u64| self.0.span.text.start + offset.min(self.len());
        Answer::measure(self.0.segment.pool(), |meter| {
            let mut text = Vec::new();
            let range = position(start)..position(end);
            self.0.segment.read_text(range, &mut text, meter)?;
            Ok(text)
        })
    }
}

impl fmt::Debug for Document {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut document = formatter.debug_struct("Document");
        document.field("name", &String::from_utf8_lossy(self.name()));
        document.field("len", &self.len()).finish()
    }
}

impl Index {
    /// The document with this name, if there is one.
    pub fn document(&self, name: impl AsRef<[u8]>) -> Result<Answer<Option<Document>>> {
        Answer::measure(self.pool(), |meter| {
            for part in self.snapshot.load().parts.iter().rev() {
                if let Some(id) = part.find(name.as_ref(), meter)? {
                    return Document::load_by_id(part, id, meter).map(Some);
                }
            }
            Ok(None)
        })
    }

    /// Every document, in the order in which they were loaded.
    pub fn documents(&self) -> Results<Document> {
        Results::new(
            self,
            AllDocuments {
                snapshot: self.snapshot.load_full(),
                part: 0,
                next_id: 0,
            },
        )
    }
}

struct AllDocuments {
    snapshot: Arc<Snapshot>,
    part: usize,
    next_id: u32,
}

impl Cursor for AllDocuments {
    type Item = Document;

    fn next(&mut self, meter: &mut Meter) -> Result<Option<Document>> {
        while let Some(part) = self.snapshot.parts.get(self.part) {
            let mut ids = self.next_id..part.segment.documents().count();
            if let Some(id) = ids.find(|&id| part.is_live(id)) {
                self.next_id = id + 1;
                return Document::load_by_id(part, id, meter).map(Some);
            }
            (self.part, self.next_id) = (self.part + 1, 0);
        }
        Ok(None)
    }
}
