//! A section: consecutive pages of a segment that hold one structure.

use std::ops::Range;

use bytes::Bytes;

use crate::Result;
use crate::encoding::{FieldReader, FieldWriter};
use crate::pager::{PageWriter, PagedFile};

/// How a section's pages are encoded. Only text has a choice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Codec {
    Plain = 0,
    Zstd = 1,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SectionKind {
    Text = 1,
    TextDirectory = 2,
    DocumentStarts = 3,
    NameStarts = 4,
    Names = 5,
    NameHashes = 6,
    PatTree = 7,
    StringBTree = 8,
    Separators = 9,
    KdPoints = 10,
    ShortIndex = 11,
    RTreePoints = 12,
    WaveletPoints = 13,
    WaveletDirectory = 14,
    TextDictionary = 15,
    Anchors = 16,
    Bwt = 17,
    BwtDirectory = 18,
    Metadata = 19,
    MetadataDirectory = 20,
    Sources = 21,
    SourcesDirectory = 22,
    SourceHashes = 23,
    FoldedDirectory = 24,
    FoldedPages = 25,
    FieldPages = 26,
    Fields = 27,
    /// Kinds from this number up are optional: answers are right without them, so a release that
    /// does not know one passes over it.
    Unknown = 0x8000,
    LongLines = 0x8001,
}

impl SectionKind {
    pub(super) const ALL: [Self; 28] = [
        Self::Text,
        Self::TextDirectory,
        Self::DocumentStarts,
        Self::NameStarts,
        Self::Names,
        Self::NameHashes,
        Self::PatTree,
        Self::StringBTree,
        Self::Separators,
        Self::KdPoints,
        Self::ShortIndex,
        Self::RTreePoints,
        Self::WaveletPoints,
        Self::WaveletDirectory,
        Self::TextDictionary,
        Self::Anchors,
        Self::Bwt,
        Self::BwtDirectory,
        Self::Metadata,
        Self::MetadataDirectory,
        Self::Sources,
        Self::SourcesDirectory,
        Self::SourceHashes,
        Self::FoldedDirectory,
        Self::FoldedPages,
        Self::FieldPages,
        Self::Fields,
        Self::LongLines,
    ];

    /// Whether it is one string of bytes that is read at opening, and kept.
    pub fn is_resident(self) -> bool {
        matches!(
            self,
            Self::TextDictionary | Self::Anchors | Self::LongLines | Self::Fields
        )
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Text => "text",
            Self::TextDirectory => "text_directory",
            Self::DocumentStarts => "document_starts",
            Self::NameStarts => "name_starts",
            Self::Names => "names",
            Self::NameHashes => "name_hashes",
            Self::PatTree => "pat_tree",
            Self::StringBTree => "string_btree",
            Self::Separators => "separators",
            Self::KdPoints => "kd_points",
            Self::ShortIndex => "short_index",
            Self::RTreePoints => "rtree_points",
            Self::WaveletPoints => "wavelet_points",
            Self::WaveletDirectory => "wavelet_directory",
            Self::TextDictionary => "text_dictionary",
            Self::Anchors => "anchors",
            Self::Bwt => "bwt",
            Self::BwtDirectory => "bwt_directory",
            Self::Metadata => "metadata",
            Self::MetadataDirectory => "metadata_directory",
            Self::Sources => "sources",
            Self::SourcesDirectory => "sources_directory",
            Self::SourceHashes => "source_hashes",
            Self::FoldedDirectory => "folded_directory",
            Self::FoldedPages => "folded_pages",
            Self::FieldPages => "field_pages",
            Self::Fields => "fields",
            Self::LongLines => "long_lines",
            Self::Unknown => "unknown",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Section {
    pub kind: SectionKind,
    pub codec: Codec,
    pub pages: Range<u64>,
    /// The bytes in its pages that are neither padding nor checksum.
    pub used_bytes: u64,
    /// Whatever the section's reader needs to know first.
    pub(super) parameters: Vec<u8>,
    /// Its used bytes, if its kind is resident and the segment is open.
    pub(super) resident: Bytes,
}

impl Section {
    /// A part of a section that is read as if it were one.
    pub fn within(kind: SectionKind, pages: Range<u64>, parameters: &[u8]) -> Self {
        Self {
            kind,
            codec: Codec::Plain,
            pages,
            used_bytes: 0,
            parameters: parameters.to_vec(),
            resident: Bytes::new(),
        }
    }

    pub fn page_count(&self) -> u64 {
        self.pages.end - self.pages.start
    }

    pub(super) fn load_if_resident(&mut self, file: &PagedFile) -> Result<()> {
        const MOST_BYTES: u64 = 1 << 20;
        if !self.kind.is_resident() {
            return Ok(());
        }
        let pages = self.used_bytes.div_ceil(file.page_size().payload() as u64);
        if self.used_bytes > MOST_BYTES || pages != self.page_count() {
            return Err(file.damaged(0, format!("{} has an impossible size", self.kind.name())));
        }
        let mut bytes = Vec::with_capacity(pages as usize * file.page_size().payload());
        file.read_run(self.pages.clone(), |_, payload| {
            bytes.extend_from_slice(payload);
            Ok(())
        })?;
        bytes.truncate(self.used_bytes as usize);
        self.resident = bytes.into();
        Ok(())
    }

    /// Reads what [`encode_levels`] wrote, as the pages of each level. They must fill the section.
    pub fn levels(&self, fields: &mut FieldReader) -> Option<Vec<Range<u64>>> {
        let (mut levels, mut start) = (Vec::new(), self.pages.start);
        for _ in 0..fields.u16()? {
            let end = start.checked_add(fields.u64().filter(|&pages| pages > 0)?)?;
            levels.push(start..end);
            start = end;
        }
        (start == self.pages.end).then_some(levels)
    }
}

pub fn write_resident(kind: SectionKind, bytes: &[u8], pages: &mut PageWriter) -> Result<Section> {
    let section = SectionStart::new(kind, pages);
    for payload in bytes.chunks(pages.page_size().payload()) {
        pages.append(payload)?;
    }
    Ok(section.finish(Vec::new(), pages))
}

pub fn find(sections: &[Section], kind: SectionKind) -> Option<&Section> {
    sections.iter().find(|section| section.kind == kind)
}

/// The number of levels of a tree, and the pages of each.
pub fn encode_levels(page_counts: impl ExactSizeIterator<Item = u64>) -> Vec<u8> {
    let mut bytes = Vec::new();
    bytes.put_u16(page_counts.len() as u16);
    page_counts.for_each(|pages| bytes.put_u64(pages));
    bytes
}

/// Notes where a section starts, to describe it once it is written.
pub struct SectionStart {
    kind: SectionKind,
    page: u64,
    payload_bytes: u64,
}

impl SectionStart {
    pub fn new(kind: SectionKind, pages: &PageWriter) -> Self {
        Self {
            kind,
            page: pages.next_page(),
            payload_bytes: pages.payload_bytes(),
        }
    }

    pub fn finish(self, parameters: Vec<u8>, pages: &PageWriter) -> Section {
        Section {
            kind: self.kind,
            codec: Codec::Plain,
            pages: self.page..pages.next_page(),
            used_bytes: pages.payload_bytes() - self.payload_bytes,
            parameters,
            resident: Bytes::new(),
        }
    }
}
