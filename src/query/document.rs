//! Finding, listing and reading documents.

use std::fmt;
use std::ops::{Bound, Range, RangeBounds};
use std::sync::Arc;

use memchr::{memchr, memrchr};

use super::Answer;
use super::Snapshot;
use crate::fresh::FreshDocument;
use crate::label::Origin;
use crate::pager::Context;
use crate::scan::count_newlines;
use crate::segment::{DocumentSpan, LabelReader, LineText, Segment, TextReader};
use crate::starts::Starts;
use crate::storage::Workspace;
use crate::store::{LiveSegment, State};
use crate::{Error, Folding, IoCounts, Result, utf8};

/// A stored document. It is cheap to clone, and stays readable after it is removed.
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

pub(super) enum Stored {
    InSegment {
        name: Vec<u8>,
        segment: Arc<Segment>,
        span: DocumentSpan,
    },
    Fresh(FreshDocument),
}

impl Document {
    pub(super) fn load(live: &LiveSegment, span: DocumentSpan, cx: &mut Context) -> Result<Self> {
        Ok(Self(Arc::new(Stored::InSegment {
            name: live.segment.documents().name(span.id, cx)?,
            segment: Arc::clone(&live.segment),
            span,
        })))
    }

    pub(crate) fn fresh(document: FreshDocument) -> Self {
        Self(Arc::new(Stored::Fresh(document)))
    }

    /// Whether both are clones of one. Consecutive hits in a document are.
    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// Its name.
    pub fn name(&self) -> &[u8] {
        match &*self.0 {
            Stored::InSegment { name, .. } => name,
            Stored::Fresh(document) => &document.label.name,
        }
    }

    /// The length of its text in bytes, or in tokens in an index of tokens.
    pub fn len(&self) -> u64 {
        let bytes = match &*self.0 {
            Stored::InSegment { span, .. } => span.len(),
            Stored::Fresh(document) => document.text.len() as u64,
        };
        bytes / self.symbol_bytes()
    }

    fn starts(&self) -> Starts {
        match &*self.0 {
            Stored::InSegment { segment, .. } => segment.starts(),
            Stored::Fresh(document) => document.starts,
        }
    }

    pub(super) fn folding(&self) -> Folding {
        match &*self.0 {
            Stored::InSegment { segment, .. } => segment.folding(),
            Stored::Fresh(document) => document.folding,
        }
    }

    pub(super) fn symbol_bytes(&self) -> u64 {
        self.starts().symbol_bytes() as u64
    }

    /// Whether its text is empty.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The metadata that was [added with it](crate::Batch::add_with_metadata), or no bytes if it
    /// has none. This reads about two pages.
    pub fn metadata(&self) -> Result<Answer<Vec<u8>>> {
        match &*self.0 {
            Stored::InSegment { segment, span, .. } => Answer::measure(segment.pool(), |cx| {
                LabelReader::default().metadata(segment.documents(), span.id, cx)
            }),
            Stored::Fresh(document) => Ok(Answer {
                value: document.label.metadata.to_vec(),
                io: IoCounts::default(),
            }),
        }
    }

    /// For a record of a file, its name without the file's: the ID of a sequence, or the number of a line.
    /// For any other document, its whole name.
    pub fn name_in_file(&self) -> Result<Answer<Vec<u8>>> {
        self.measure(|cx| {
            let in_file = self
                .origin(cx)?
                .and_then(|it| self.name().strip_prefix(&it.name[..])?.strip_prefix(b":"));
            Ok(in_file.unwrap_or(self.name()).to_vec())
        })
    }

    /// The ids at these offsets, in an index of tokens. Offsets past the end give nothing.
    pub fn read_tokens(&self, offsets: impl RangeBounds<u64>) -> Result<Answer<Vec<u32>>> {
        let refusal = || Error::invalid("the document has text, not tokens");
        let width = self.starts().tokens().ok_or_else(refusal)?;
        let Answer { value, io } = self.read(offsets)?;
        let value = width.decode(&value);
        Ok(Answer { value, io })
    }

    /// The text at these offsets. Offsets past the end give nothing.
    ///
    /// In an index of tokens, offsets count tokens, and each token comes as 2 or 4 big-endian
    /// bytes. [`Self::read_tokens`] gives the ids.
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
        self.measure(|cx| self.read_charging(start..end, cx))
    }

    /// The largest range within `offsets` that cuts no character of UTF-8 in half, as for an excerpt.
    /// Tokens have no halves, so their range only ends with the document.
    ///
    /// ```
    /// # fn main() -> Result<(), Box<dyn std::error::Error>> {
    /// # let folder = tempfile::tempdir()?;
    /// # let index = sufdex::Index::create(folder.path())?;
    /// index.bulk_load([("a", "été\nhiver")])?;
    /// let document = index.document("a")?.value.expect("it was just loaded");
    /// assert_eq!(document.whole_characters(1..4)?.value, 2..3);
    /// assert_eq!(document.line_number_at(7)?.value, 2);
    /// # Ok(())
    /// # }
    /// ```
    pub fn whole_characters(&self, offsets: Range<u64>) -> Result<Answer<Range<u64>>> {
        self.measure(|cx| self.whole_characters_charging(offsets, cx))
    }

    /// The number, from 1, of the line that has the byte at `offset`, or else of the last line.
    pub fn line_number_at(&self, offset: u64) -> Result<Answer<u64>> {
        if !matches!(self.starts(), Starts::Anywhere | Starts::Words) {
            return Err(Error::invalid("only a document of text has lines"));
        }
        let offset = offset.min(self.len());
        self.measure(|cx| match &*self.0 {
            Stored::InSegment { segment, span, .. } => {
                TextReader::default().line_number_at(segment.text(), span.text.start + offset, cx)
            }
            Stored::Fresh(fresh) => Ok(1 + count_newlines(&fresh.text[..offset as usize])),
        })
    }

    fn measure<T>(&self, query: impl FnOnce(&mut Context) -> Result<T>) -> Result<Answer<T>> {
        match &*self.0 {
            Stored::InSegment { segment, .. } => Answer::measure(segment.pool(), query),
            Stored::Fresh(_) => Ok(Answer {
                value: query(&mut Context::default())?,
                io: IoCounts::default(),
            }),
        }
    }

    pub(super) fn whole_characters_charging(
        &self,
        offsets: Range<u64>,
        cx: &mut Context,
    ) -> Result<Range<u64>> {
        let mut boundary = |offset: u64, choose: fn(&[u8], usize) -> usize| {
            let offset = offset.min(self.len());
            if self.symbol_bytes() > 1 {
                return Ok(offset);
            }
            let start = offset.saturating_sub(3);
            let around = self.read_charging(start..offset + 3, cx)?;
            let at = around.len().min((offset - start) as usize);
            Result::Ok(start + choose(&around, at) as u64)
        };
        let start = boundary(offsets.start, utf8::ceil_boundary)?;
        let end = boundary(offsets.end, utf8::floor_boundary)?;
        Ok(start..end.max(start))
    }

    /// The line that holds `offset`, and where it starts.
    pub(super) fn line_at(
        &self,
        offset: u64,
        reader: &mut TextReader,
        workspace: &Workspace,
        cx: &mut Context,
    ) -> Result<(u64, LineText)> {
        match &*self.0 {
            Stored::InSegment { segment, span, .. } => {
                let position = span.text.start + offset;
                let line = reader.line_at(segment.text(), position, u64::MAX, workspace, cx)?;
                let line = line.map(|line| (line.start.saturating_sub(span.text.start), line.text));
                Ok(line.unwrap_or_default())
            }
            Stored::Fresh(fresh) => {
                let (before, after) = fresh.text.split_at(offset as usize);
                let start = memrchr(b'\n', before).map_or(0, |newline| newline + 1);
                let end = before.len() + memchr(b'\n', after).unwrap_or(after.len());
                Ok((start as u64, LineText::copy_of(&fresh.text[start..end])))
            }
        }
    }

    pub(super) fn origin(&self, cx: &mut Context) -> Result<Option<Arc<Origin>>> {
        match &*self.0 {
            Stored::InSegment { segment, span, .. } => {
                let mut labels = LabelReader::default();
                Ok(labels.origin(segment.documents(), span.id, cx)?.1.clone())
            }
            Stored::Fresh(fresh) => Ok(fresh.label.origin.clone()),
        }
    }

    /// The live document of this name.
    pub(super) fn find(state: &State, name: &[u8], cx: &mut Context) -> Result<Option<Self>> {
        if let Some(document) = state.fresh.get(name) {
            return Ok(Some(Self::fresh(document)));
        }
        let found = state.find(name, cx)?;
        found
            .map(|(live, span)| Self::load(live, span, cx))
            .transpose()
    }

    /// As [`Self::read`], as a step of a query.
    pub(super) fn read_charging(&self, offsets: Range<u64>, cx: &mut Context) -> Result<Vec<u8>> {
        let end = offsets.end.min(self.len());
        let [start, end] = [offsets.start.min(end), end].map(|it| it * self.symbol_bytes());
        match &*self.0 {
            Stored::InSegment { segment, span, .. } => {
                let (origin, mut text) = (span.text.start, Vec::new());
                segment.read_text(origin + start..origin + end, &mut text, cx)?;
                Ok(text)
            }
            Stored::Fresh(document) => Ok(document.text[start as usize..end as usize].to_vec()),
        }
    }
}

/// Keeps its place, so that the metadata of documents in their order costs one pass.
#[cfg(feature = "input")]
#[derive(Default)]
pub struct MetadataReader(Option<(Arc<Segment>, LabelReader)>);

#[cfg(feature = "input")]
impl MetadataReader {
    pub fn read(&mut self, document: &Document) -> Result<Vec<u8>> {
        let Stored::InSegment { segment, span, .. } = &*document.0 else {
            return Ok(document.metadata()?.value);
        };
        self.0.take_if(|it| !Arc::ptr_eq(&it.0, segment));
        let (_, labels) = self
            .0
            .get_or_insert_with(|| (Arc::clone(segment), LabelReader::default()));
        Ok(document
            .measure(|cx| labels.metadata(segment.documents(), span.id, cx))?
            .value)
    }
}

impl fmt::Debug for Document {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut document = formatter.debug_struct("Document");
        document.field("name", &String::from_utf8_lossy(self.name()));
        document.field("len", &self.len()).finish()
    }
}

impl Snapshot {
    /// The document with this name, if there is one.
    pub fn document(&self, name: impl AsRef<[u8]>) -> Result<Answer<Option<Document>>> {
        let name = name.as_ref();
        Answer::measure(self.pool(), |cx| Document::find(&self.state, name, cx))
    }
}
