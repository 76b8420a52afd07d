//! Page 0 of a segment: what the file is, and where its sections lie.

use std::sync::Arc;

use super::section::{self, Codec, Section, SectionKind};
use crate::encoding::{FieldReader, FieldWriter, bits};
use crate::pager::{Backing, PageSize, PagedFile, Pool};
use crate::starts::Starts;
use crate::storage::File;
use crate::{Error, Folding, Result, version};

const MAGIC: [u8; 8] = *b"SUFDEXSG";

/// With this many, the widest field of the tree still fits one load.
pub const MAX_POSITIONS: u64 = 1 << 47;

/// The width of a stored position, in a segment that has so many.
pub fn position_bits(positions: u64) -> u32 {
    bits::width_of(positions - 1).max(1)
}

/// What the manifest knows of a segment's bytes, to notice a cut or swapped file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Fingerprint {
    pub page_size: PageSize,
    pub pages: u64,
    pub digest: u32,
}

impl Fingerprint {
    pub fn encode(self, bytes: &mut Vec<u8>) {
        bytes.put_u32(self.page_size.bytes() as u32);
        bytes.put_u64(self.pages);
        bytes.put_u32(self.digest);
    }

    /// Where it stands in the segment's header, and its bytes.
    pub fn signature(self) -> (usize, Vec<u8>) {
        let mut bytes = Vec::new();
        self.encode(&mut bytes);
        (MAGIC.len() + size_of::<u32>(), bytes)
    }

    /// What a segment says of itself, for a file that no manifest lists.
    pub fn claimed_by(file: &File) -> Result<Self> {
        let mut start = [0; 28];
        file.read_at(0, &mut start)?;
        let claimed = Self::decode(&mut FieldReader::new(
            &start[MAGIC.len() + size_of::<u32>()..],
        ));
        claimed
            .filter(|it| start.starts_with(&MAGIC) && it.pages <= MAX_POSITIONS)
            .ok_or_else(|| Error::damaged(file.path(), Some(0), "the header is malformed"))
    }

    pub fn decode(fields: &mut FieldReader) -> Option<Self> {
        Some(Self {
            page_size: PageSize::new(fields.u32()? as usize).ok()?,
            pages: fields.u64()?,
            digest: fields.u32()?,
        })
    }
}

#[derive(Clone, Debug)]
pub struct Header {
    pub version: u32,
    pub fingerprint: Fingerprint,
    pub documents: u32,
    pub positions: u64,
    pub starts: Starts,
    pub sections: Vec<Section>,
}

enum Unreadable {
    Malformed,
    Newer(String),
}

impl Header {
    pub fn page_size(&self) -> PageSize {
        self.fingerprint.page_size
    }

    pub fn text_bytes(&self) -> u64 {
        self.positions - u64::from(self.documents)
    }

    /// If the segment folds: how, and the positions of its folded text.
    pub fn fold(&self) -> Option<(Folding, u64)> {
        let mut fields = FieldReader::new(&self.section(SectionKind::FoldedDirectory)?.parameters);
        // They follow the parameters of any column.
        fields.u64().zip(fields.u32())?;
        let folding = Folding::decode(&mut fields).filter(|it| it.folds())?;
        let positions = fields
            .u64()
            .filter(|it| (self.documents.into()..=MAX_POSITIONS).contains(it))?;
        Some((folding, positions))
    }

    /// Those of the text that the layout indexes.
    pub fn indexed_positions(&self) -> u64 {
        self.fold().map_or(self.positions, |it| it.1)
    }

    pub fn indexed_bytes(&self) -> u64 {
        self.indexed_positions() - u64::from(self.documents)
    }

    pub fn indexed_pages(&self) -> Option<u64> {
        match self.section(SectionKind::FoldedDirectory) {
            Some(directory) => FieldReader::new(&directory.parameters).u64(),
            None => Some(self.section(SectionKind::Text)?.page_count()),
        }
    }

    pub fn section(&self, kind: SectionKind) -> Option<&Section> {
        section::find(&self.sections, kind)
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut bytes = MAGIC.to_vec();
        bytes.put_u32(self.version);
        self.fingerprint.encode(&mut bytes);
        bytes.put_u32(self.documents);
        bytes.put_u64(self.positions);
        bytes.put_u16(self.starts as u16);
        bytes.put_u16(self.sections.len() as u16);
        for section in &self.sections {
            bytes.put_u16(section.kind as u16);
            bytes.put_u16(section.codec as u16);
            bytes.put_u64(section.page_count());
            bytes.put_u64(section.used_bytes);
            bytes.put_blob(&section.parameters);
        }
        bytes
    }

    pub fn read(
        file: Backing,
        expected: Fingerprint,
        pool: Arc<Pool>,
    ) -> Result<(PagedFile, Self)> {
        let (len, expected_len) = (file.len()?, expected.page_size.times(expected.pages));
        if len != expected_len {
            let fault = if len < expected_len {
                "truncated"
            } else {
                "too long"
            };
            let cause = format!("the file is {fault}: it has {len} bytes, not {expected_len}");
            return Err(Error::damaged(file.path(), None, cause));
        }
        let file = PagedFile::new(file, expected.page_size, pool)?;
        let payload = Self::stored_bytes(&file)?;
        let mut fields = FieldReader::new(&payload);
        let decoded = match (fields.array(), fields.u32()) {
            (Some(MAGIC), Some(version)) => {
                version::SEGMENT.admit(version, file.path())?;
                Self::decode(fields, version)
            }
            _ => Err(Unreadable::Malformed),
        };
        match decoded {
            Ok(mut header) if header.fingerprint == expected => {
                let resident = header.sections.iter().filter(|it| it.kind.is_resident());
                resident.for_each(|it| file.read_ahead(&it.pages));
                let mut sections = header.sections.iter_mut();
                sections.try_for_each(|section| section.load_if_resident(&file))?;
                Ok((file, header))
            }
            Ok(_) => Err(file.damaged(0, "this is not the segment that the manifest lists")),
            Err(Unreadable::Malformed) => Err(file.damaged(0, "the header is malformed")),
            Err(Unreadable::Newer(cause)) => Err(Error::NewerFormat {
                path: file.path().to_owned(),
                cause,
            }),
        }
    }

    /// The payload of page 0.
    pub fn stored_bytes(file: &PagedFile) -> Result<Vec<u8>> {
        let mut payload = Vec::new();
        file.read_run(0..1, |_, page| {
            payload = page.to_vec();
            Ok(())
        })?;
        Ok(payload)
    }

    fn decode(mut fields: FieldReader, version: u32) -> Result<Self, Unreadable> {
        let mut fixed_fields = || {
            let fingerprint = Fingerprint::decode(&mut fields)?;
            Some((
                fingerprint,
                fields.u32()?,
                fields.u64()?,
                fields.u16()?,
                fields.u16()?,
            ))
        };
        let (fingerprint, documents, positions, index_points, section_count) =
            fixed_fields().ok_or(Unreadable::Malformed)?;
        let starts = Starts::from_number(index_points).ok_or_else(|| {
            Unreadable::Newer(format!("it has index points of kind {index_points}"))
        })?;

        let mut sections = Vec::new();
        let mut next_page = 1;
        for _ in 0..section_count {
            let section = decode_section(&mut fields, next_page, fingerprint.page_size)?;
            next_page = section.pages.end;
            sections.push(section);
        }
        let possible_positions = u64::from(documents)..=MAX_POSITIONS;
        if next_page != fingerprint.pages
            || documents == 0
            || !possible_positions.contains(&positions)
        {
            return Err(Unreadable::Malformed);
        }
        Ok(Self {
            version,
            fingerprint,
            documents,
            positions,
            starts,
            sections,
        })
    }
}

fn decode_section(
    fields: &mut FieldReader,
    first_page: u64,
    page_size: PageSize,
) -> Result<Section, Unreadable> {
    let (kind, codec) = fields
        .u16()
        .zip(fields.u16())
        .ok_or(Unreadable::Malformed)?;
    let mut kinds = SectionKind::ALL.into_iter();
    let known = kinds
        .find(|&known| known as u16 == kind)
        .or((kind >= SectionKind::Unknown as u16).then_some(SectionKind::Unknown))
        .and_then(|kind| match codec {
            _ if kind == SectionKind::Unknown => Some((kind, Codec::Plain)),
            0 => Some((kind, Codec::Plain)),
            1 if kind == SectionKind::Text => Some((kind, Codec::Zstd)),
            _ => None,
        });
    let (kind, codec) = known.ok_or_else(|| {
        Unreadable::Newer(format!(
            "it has a section of kind {kind} with codec {codec}"
        ))
    })?;
    let mut rest = || {
        let pages = fields.u64()?;
        Some(Section {
            kind,
            codec,
            pages: first_page..first_page.checked_add(pages)?,
            used_bytes: fields
                .u64()
                .filter(|&used| used <= page_size.times(pages))?,
            parameters: fields.blob()?.to_vec(),
            resident: Default::default(),
        })
    };
    rest().ok_or(Unreadable::Malformed)
}
