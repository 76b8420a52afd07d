//! The manifest: the list of segments that make up the index, with their removed documents.

use std::path::Path;
use std::sync::Arc;

use roaring::RoaringBitmap;

use super::files;
use super::part::Tombstones;
use crate::encoding::{self, FORMAT_VERSION, FieldReader, FieldWriter};
use crate::pager::PageSize;
use crate::segment::Fingerprint;
use crate::storage::{Access, Folder};
use crate::{Error, Result};

const MAGIC: [u8; 8] = *b"SUFDEXMF";

#[derive(Clone, PartialEq)]
pub struct SegmentEntry {
    pub id: u64,
    pub fingerprint: Fingerprint,
    pub removed: Arc<Tombstones>,
}

#[derive(Clone, PartialEq)]
pub struct Manifest {
    pub page_size: PageSize,
    /// No segment has had this number or a higher one, so a reader never meets a reused name.
    pub next_id: u64,
    /// Oldest first.
    pub segments: Vec<SegmentEntry>,
}

impl Manifest {
    pub fn read(folder: &Folder) -> Result<Self> {
        let file = folder
            .open(files::MANIFEST, Access::Pread)
            .or_else(|error| {
                files::expect_index(folder)?;
                Err(error)
            })?;
        Self::decode(&file.read_all()?, file.path())
    }

    pub fn encode(&self) -> Vec<u8> {
        let mut bytes = MAGIC.to_vec();
        bytes.put_u32(FORMAT_VERSION);
        bytes.put_u32(self.page_size.bytes() as u32);
        bytes.put_u64(self.next_id);
        bytes.put_u32(self.segments.len() as u32);
        for entry in &self.segments {
            bytes.put_u64(entry.id);
            entry.fingerprint.encode(&mut bytes);
            bytes.put_u64(entry.removed.text_bytes);
            let mut bitmap = Vec::new();
            let written = entry.removed.documents.serialize_into(&mut bitmap);
            written.expect("writing to a vector cannot fail");
            bytes.put_blob(&bitmap);
        }
        bytes.put_u32(crc32fast::hash(&bytes));
        bytes
    }

    /// Every version keeps the magic and the version first and the checksum last.
    fn decode(bytes: &[u8], path: &Path) -> Result<Self> {
        let damaged = |cause: &str| Error::damaged(path, None, cause);
        let truncated = || damaged("the file is truncated");
        let (body, checksum) = bytes.split_last_chunk().ok_or_else(truncated)?;
        let mut fields = FieldReader::new(body);
        let (magic, version) = fields.array().zip(fields.u32()).ok_or_else(truncated)?;
        let is_intact = crc32fast::hash(body) == u32::from_le_bytes(*checksum);

        if magic != MAGIC {
            return Err(damaged("the file does not start as a manifest does"));
        }
        match (is_intact, version > FORMAT_VERSION) {
            (true, true) => Err(Error::NewerFormat {
                path: path.to_owned(),
                cause: encoding::too_new(version),
            }),
            (false, true) => Err(damaged(&format!(
                "the checksum does not match, and the file claims to be from a newer sufdex: {}",
                encoding::too_new(version)
            ))),
            (false, false) => Err(damaged("the checksum does not match")),
            (true, false) => Self::decode_fields(&mut fields)
                .filter(|_| version == FORMAT_VERSION && fields.is_empty())
                .ok_or_else(|| damaged("the manifest is malformed")),
        }
    }

    fn decode_fields(fields: &mut FieldReader) -> Option<Self> {
        let page_size = PageSize::new(fields.u32()? as usize).ok()?;
        let next_id = fields.u64().filter(|&id| id < 1 << 63)?;
        let segments = (0..fields.u32()?).map(|_| {
            Some(SegmentEntry {
                id: fields.u64().filter(|&id| id < next_id)?,
                fingerprint: Fingerprint::decode(fields)?,
                removed: Arc::new(Tombstones {
                    text_bytes: fields.u64()?,
                    documents: RoaringBitmap::deserialize_from(fields.blob()?).ok()?,
                }),
            })
        });
        Some(Self {
            page_size,
            next_id,
            segments: segments.collect::<Option<_>>()?,
        })
    }
}
