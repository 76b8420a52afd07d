//! The metadata and the origins of documents.

#[cfg(feature = "input")]
use std::ops::ControlFlow;
use std::ops::Range;
use std::sync::Arc;

use super::Documents;
use super::hashes::{HashKeys, hash_name};
use crate::Result;
use crate::encoding::FieldReader;
use crate::label::{Label, Origin, OriginKind};
use crate::pager::{Context, PagedFile};
use crate::segment::column::Column;
use crate::segment::header::Header;
use crate::segment::section::SectionKind;
use crate::segment::value_table::{METADATA, SOURCES, ValueReader, ValueTable};

/// Documents that follow each other, and what they have for an origin.
pub type OriginRun = (Range<u32>, Option<Arc<Origin>>);

#[derive(Clone)]
pub struct LabelTables {
    metadata: Option<ValueTable>,
    sources: Option<ValueTable>,
    /// Leads from a path to the first document of each of its runs.
    source_hashes: Option<Column>,
    sequences: u32,
    predates_sources: bool,
}

impl LabelTables {
    pub fn from_header(header: &Header, file: &mut PagedFile) -> Option<Self> {
        let sequences = match header.section(SectionKind::Sources) {
            Some(section) => FieldReader::new(&section.parameters).u32()?,
            None => 0,
        };
        Some(Self {
            metadata: ValueTable::from_header(header, METADATA, file)?,
            sources: ValueTable::from_header(header, SOURCES, file)?,
            source_hashes: match header.section(SectionKind::SourceHashes) {
                Some(section) => Some(Column::from_section(section, header.page_size())?),
                None => None,
            },
            sequences: (sequences <= header.documents).then_some(sequences)?,
            predates_sources: header.version == 1,
        })
    }
}

/// Keeps its places, so that documents in order cost one pass. Use each with one segment only.
#[derive(Default)]
pub struct LabelReader {
    metadata: ValueReader,
    sources: ValueReader,
    last: OriginRun,
}

impl LabelReader {
    pub fn metadata(&mut self, of: Documents, id: u32, cx: &mut Context) -> Result<Vec<u8>> {
        Ok(match &of.table.labels.metadata {
            Some(table) => self.metadata.get(table, of.file, id, cx)?.1.to_vec(),
            None => Vec::new(),
        })
    }

    /// The run that has this document.
    pub fn origin(&mut self, of: Documents, id: u32, cx: &mut Context) -> Result<&OriginRun> {
        let labels = &of.table.labels;
        self.last = match &labels.sources {
            _ if self.last.0.contains(&id) => return Ok(&self.last),
            None => (
                0..of.count(),
                labels.predates_sources.then(Origin::unrecorded),
            ),
            Some(table) => match self.sources.get(table, of.file, id, cx)? {
                (run, []) => (run, None),
                (run, bytes) => {
                    let malformed = || of.damaged(format!("source {id} is malformed"));
                    (
                        run,
                        Some(Arc::new(Origin::decode(bytes).ok_or_else(malformed)?)),
                    )
                }
            },
        };
        Ok(&self.last)
    }

    pub fn label(&mut self, of: Documents, id: u32, cx: &mut Context) -> Result<Label<Vec<u8>>> {
        Ok(Label {
            name: of.name(id, cx)?,
            metadata: self.metadata(of, id, cx)?,
            origin: self.origin(of, id, cx)?.1.clone(),
        })
    }
}

impl Documents<'_> {
    /// How many of them are sequences.
    pub fn sequences(self) -> u32 {
        self.table.labels.sequences
    }

    /// Reads nothing, unless the segment has both sequences and other documents.
    pub fn is_sequence(self, id: u32, reader: &mut LabelReader, cx: &mut Context) -> Result<bool> {
        if self.sequences() == 0 || self.sequences() == self.count() {
            return Ok(self.sequences() > 0);
        }
        let (_, origin) = reader.origin(self, id, cx)?;
        Ok(origin.as_ref().is_some_and(|it| it.has_sequences))
    }

    /// Calls `visit` with each run that has an origin, in order.
    pub fn for_each_origin(
        self,
        cx: &mut Context,
        mut visit: impl FnMut(Range<u32>, &Arc<Origin>) -> Result<()>,
    ) -> Result<()> {
        let (mut reader, mut id) = (LabelReader::default(), 0);
        while id < self.count() {
            let (run, origin) = reader.origin(self, id, cx)?;
            origin.iter().try_for_each(|it| visit(run.clone(), it))?;
            id = run.end;
        }
        Ok(())
    }

    /// Calls `visit` with each run whose origin has this path, the last first.
    #[cfg(feature = "input")]
    pub fn for_each_origin_at(
        self,
        path: &[u8],
        mut visit: impl FnMut(Range<u32>, &Arc<Origin>) -> Result<()>,
    ) -> Result<()> {
        let Some(hashes) = &self.table.labels.source_hashes else {
            return Ok(());
        };
        let (keys, mut reader) = (
            HashKeys::for_documents(self.count()),
            LabelReader::default(),
        );
        let each = |id, cx: &mut Context| {
            if let (run, Some(origin)) = reader.origin(self, id, cx)?
                && origin.path == path
            {
                visit(run.clone(), origin)?;
            }
            Ok(ControlFlow::<()>::Continue(()))
        };
        (keys.find(
            hashes,
            self.file,
            hash_name(path),
            &mut Context::default(),
            each,
        ))
        .map(drop)
    }

    pub(super) fn verify_labels(self) -> Result<()> {
        let (labels, keys) = (&self.table.labels, HashKeys::for_documents(self.count()));
        for table in labels.metadata.iter().chain(&labels.sources) {
            table.verify(self.file)?;
        }
        let hashes = labels.source_hashes.as_ref();
        hashes.into_iter().try_for_each(|it| it.verify(self.file))?;
        let mut sequences = 0;
        self.for_each_origin(&mut Context::default(), |run, origin| {
            sequences += run.len() * usize::from(origin.has_sequences);
            let key = keys.key(hash_name(&origin.path), run.start);
            let found = hashes.map(|it| it.floor(self.file, key, &mut Context::default()));
            let is_listed = found.transpose()?.is_some_and(|found| found.1 == key);
            match is_listed || origin.kind == OriginKind::Unrecorded {
                true => Ok(()),
                false => Err(self.damaged(format!("source {} has no hash", run.start))),
            }
        })?;
        match sequences == labels.sequences as usize {
            true => Ok(()),
            false => Err(self.damaged("the number of sequences is wrong".into())),
        }
    }
}
