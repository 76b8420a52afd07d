//! The manifest: the segments and logs that make up the index, and its removed documents.

use std::path::Path;
use std::sync::Arc;

use bytes::Bytes;
use roaring::RoaringBitmap;

use super::files;
use super::log::LogEntry;
use super::settings::Settings;
use crate::encoding::{FieldReader, FieldWriter};
use crate::segment::Fingerprint;
use crate::storage::{Access, Folder, retry_if_stale};
use crate::{Error, Result, version};

const MAGIC: [u8; 8] = *b"SUFDEXMF";

/// The documents of a segment that no longer count.
#[derive(Clone, Default, PartialEq)]
pub struct Tombstones {
    pub documents: RoaringBitmap,
    pub text_bytes: u64,
    /// How many of them are sequences.
    pub sequences: u32,
}

#[derive(Clone, PartialEq)]
pub struct SegmentEntry {
    pub id: u64,
    pub fingerprint: Fingerprint,
    pub removed: Arc<Tombstones>,
    pub removed_indexes: Vec<RemovedIndexEntry>,
}

/// A segment that has copies of these removed documents of another.
#[derive(Clone, PartialEq)]
pub struct RemovedIndexEntry {
    pub id: u64,
    pub fingerprint: Fingerprint,
    pub documents: Arc<RoaringBitmap>,
}

#[derive(Clone, PartialEq)]
pub struct Manifest {
    /// The format version and the size of the file that it was read from, or last written to.
    pub version: u32,
    pub file_bytes: u64,
    /// One more than that of the manifest before.
    pub generation: u64,
    /// No listed file has had this number or a higher one, so a reader never meets a reused name.
    pub next_id: u64,
    pub settings: Settings,
    pub segments: Vec<SegmentEntry>,
    /// Oldest first. Two at most.
    pub logs: Vec<LogEntry>,
    /// The inputs that the index is kept in step with, as the `input` module encodes them.
    pub inputs: Bytes,
}

impl Manifest {
    pub fn read(folder: &Folder) -> Result<Self> {
        retry_if_stale(|_| Self::read_once(folder))
    }

    fn read_once(folder: &Folder) -> Result<Self> {
        let file = folder
            .open(files::MANIFEST, Access::Pread)
            .or_else(|error| {
                files::expect_index(folder)?;
                Err(error)
            })?;
        Self::decode(&file.read_all()?, file.path())
    }

    /// The segments and logs, by name.
    pub fn file_names(&self) -> Vec<String> {
        let removed_indexes = self.segments.iter().flat_map(|it| &it.removed_indexes);
        let ids = (self.segments.iter().map(|it| it.id)).chain(removed_indexes.map(|it| it.id));
        ids.map(files::segment_name)
            .chain(self.logs.iter().map(|log| files::log_name(log.id)))
            .collect()
    }

    /// In the latest format version.
    pub fn encode(&self) -> Vec<u8> {
        let mut bytes = MAGIC.to_vec();
        bytes.put_u32(version::MANIFEST.0);
        bytes.put_u64(self.generation);
        bytes.put_u64(self.next_id);
        self.settings.encode(&mut bytes);
        bytes.put_u32(self.segments.len() as u32);
        for entry in &self.segments {
            bytes.put_u64(entry.id);
            entry.fingerprint.encode(&mut bytes);
            bytes.put_u64(entry.removed.text_bytes);
            put_bitmap(&entry.removed.documents, &mut bytes);
            bytes.put_u32(entry.removed.sequences);
            bytes.put_u32(entry.removed_indexes.len() as u32);
            for index in &entry.removed_indexes {
                bytes.put_u64(index.id);
                index.fingerprint.encode(&mut bytes);
                put_bitmap(&index.documents, &mut bytes);
            }
        }
        bytes.put_u32(self.logs.len() as u32);
        for log in &self.logs {
            bytes.put_u64(log.id);
            bytes.put_u64(log.started);
            bytes.put_u64(log.synced_bytes);
            bytes.put_u32(log.version);
        }
        bytes.put_blob(&self.inputs);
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
        match (is_intact, version > version::MANIFEST.0) {
            (true, _) => version::MANIFEST.admit(version, path)?,
            (false, true) => {
                return Err(damaged(&format!(
                    "the checksum does not match, and the file claims to be from a newer sufdex: {}",
                    version::MANIFEST.too_new(version)
                )));
            }
            (false, false) => return Err(damaged("the checksum does not match")),
        }
        Self::decode_fields(&mut fields, version, bytes.len() as u64)
            .filter(|_| fields.is_empty())
            .ok_or_else(|| damaged("the manifest is malformed"))
    }

    fn decode_fields(fields: &mut FieldReader, version: u32, file_bytes: u64) -> Option<Self> {
        let generation = fields.u64().filter(|&generation| generation < 1 << 63)?;
        let next_id = fields.u64().filter(|&id| id < 1 << 63)?;
        let settings = Settings::decode(fields)?;
        let id = |fields: &mut FieldReader| fields.u64().filter(|&id| id < next_id);
        let count_since_2 = |fields: &mut FieldReader| match version {
            1 => Some(0),
            _ => fields.u32(),
        };
        let removed_index = |fields: &mut FieldReader| {
            Some(RemovedIndexEntry {
                id: id(fields)?,
                fingerprint: Fingerprint::decode(fields)?,
                documents: Arc::new(bitmap(fields)?),
            })
        };
        let segments = (0..fields.u32()?).map(|_| {
            Some(SegmentEntry {
                id: id(fields)?,
                fingerprint: Fingerprint::decode(fields)?,
                removed: Arc::new(Tombstones {
                    text_bytes: fields.u64()?,
                    documents: bitmap(fields)?,
                    sequences: count_since_2(fields)?,
                }),
                removed_indexes: (0..count_since_2(fields)?)
                    .map(|_| removed_index(fields))
                    .collect::<Option<_>>()?,
            })
        });
        let segments = segments.collect::<Option<_>>()?;
        let logs = (0..fields.u32().filter(|&logs| logs <= 2)?).map(|_| {
            Some(LogEntry {
                id: id(fields)?,
                started: fields.u64()?,
                synced_bytes: fields.u64()?,
                version: if version == 1 { 1 } else { fields.u32()? },
            })
        });
        Some(Self {
            version,
            file_bytes,
            generation,
            next_id,
            settings,
            segments,
            logs: logs.collect::<Option<_>>()?,
            inputs: match version {
                1 => Bytes::new(),
                _ => Bytes::copy_from_slice(fields.blob()?),
            },
        })
    }
}

fn put_bitmap(documents: &RoaringBitmap, bytes: &mut Vec<u8>) {
    let mut bitmap = Vec::new();
    let written = documents.serialize_into(&mut bitmap);
    written.expect("writing to a vector cannot fail");
    bytes.put_blob(&bitmap);
}

fn bitmap(fields: &mut FieldReader) -> Option<RoaringBitmap> {
    RoaringBitmap::deserialize_from(fields.blob()?).ok()
}
