//! The manifest: the segments and logs that make up the index, and its removed documents.

use std::io::ErrorKind;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use bytes::Bytes;
use roaring::RoaringBitmap;

use super::files;
use super::history::History;
use super::log::LogEntry;
use super::settings::Settings;
use crate::encoding::{FieldReader, FieldWriter};
use crate::fields::Fields;
use crate::segment::{Fingerprint, Segment};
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
pub struct SegmentFile {
    pub id: u64,
    pub fingerprint: Fingerprint,
    /// The pages that a remote reader should fetch along with the header.
    pub opening_pages: Vec<Range<u64>>,
}

impl SegmentFile {
    pub fn of(id: u64, segment: &Segment) -> Self {
        Self {
            id,
            fingerprint: segment.fingerprint(),
            opening_pages: segment.opening_pages(),
        }
    }

    fn encode(&self, bytes: &mut Vec<u8>) {
        bytes.put_u64(self.id);
        self.fingerprint.encode(bytes);
        bytes.put_u32(self.opening_pages.len() as u32);
        for pages in &self.opening_pages {
            bytes.put_u64(pages.start);
            bytes.put_u64(pages.end);
        }
    }
}

/// A file beside a published index that the index no longer lists.
#[derive(Clone, Copy, PartialEq)]
pub struct Retired {
    pub id: u64,
    /// When a publisher first found it so, in milliseconds since 1970.
    pub since: u64,
    /// Whether it is being deleted. No publisher may then list it again.
    pub is_doomed: bool,
}

#[derive(Clone, PartialEq)]
pub struct SegmentEntry {
    pub file: SegmentFile,
    pub removed: Arc<Tombstones>,
    pub removed_indexes: Vec<RemovedIndexEntry>,
}

/// A segment that has copies of these removed documents of another.
#[derive(Clone, PartialEq)]
pub struct RemovedIndexEntry {
    pub file: SegmentFile,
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
    pub fields: Fields,
    /// It has the commits up to this manifest, and not the records that were logged under it.
    pub history: History,
    pub segments: Vec<SegmentEntry>,
    /// Oldest first. Two at most.
    pub logs: Vec<LogEntry>,
    /// The inputs that the index is kept in step with, as the `input` module encodes them.
    pub inputs: Bytes,
    pub retired: Vec<Retired>,
}

impl Manifest {
    /// That of an empty index, which has not been written.
    pub fn new(settings: Settings) -> Self {
        Self {
            version: version::MANIFEST.0,
            file_bytes: 0,
            generation: 0,
            next_id: 1,
            settings,
            fields: Fields::default(),
            history: History::new(),
            segments: Vec::new(),
            logs: Vec::new(),
            inputs: Bytes::new(),
            retired: Vec::new(),
        }
    }

    pub fn read(folder: &Folder) -> Result<Self> {
        retry_if_stale(|_| Self::read_once(folder))
    }

    fn read_once(folder: &Folder) -> Result<Self> {
        let file = folder
            .open(files::MANIFEST, Access::Pread)
            .or_else(|error| {
                match folder.reader() {
                    None => files::require_index(folder)?,
                    Some(_) if error.io_kind() == Some(ErrorKind::NotFound) => {
                        let path = folder.path().to_owned();
                        return Err(Error::NotFound { path });
                    }
                    Some(_) => {}
                }
                Err(error)
            })?;
        Self::decode(&file.read_all()?, file.path())
    }

    /// Each segment, and after it those of its removed indexes.
    pub fn segment_files(&self) -> impl Iterator<Item = &SegmentFile> {
        self.segments.iter().flat_map(|entry| {
            std::iter::once(&entry.file).chain(entry.removed_indexes.iter().map(|it| &it.file))
        })
    }

    /// The segments and logs, by name.
    pub fn file_names(&self) -> Vec<String> {
        (self.segment_files().map(|it| files::segment_name(it.id)))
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
        self.fields.encode(&mut bytes);
        self.history.encode(&mut bytes);
        bytes.put_u32(self.segments.len() as u32);
        for entry in &self.segments {
            entry.file.encode(&mut bytes);
            bytes.put_u64(entry.removed.text_bytes);
            put_bitmap(&entry.removed.documents, &mut bytes);
            bytes.put_u32(entry.removed.sequences);
            bytes.put_u32(entry.removed_indexes.len() as u32);
            for index in &entry.removed_indexes {
                index.file.encode(&mut bytes);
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
        bytes.put_u32(self.retired.len() as u32);
        for file in &self.retired {
            bytes.put_u64(file.id);
            bytes.put_u64(file.since);
            bytes.push(file.is_doomed.into());
        }
        bytes.put_u32(crc32fast::hash(&bytes));
        bytes
    }

    /// Every version keeps the magic and the version first and the checksum last.
    pub fn decode(bytes: &[u8], path: &Path) -> Result<Self> {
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
        let settings = Settings::decode(fields, version)?;
        let named = match version {
            1 | 2 => Fields::default(),
            _ => Fields::decode(fields)?,
        };
        let history = match version {
            1 | 2 => None,
            _ => Some(History::decode(fields)?),
        };
        let id = |fields: &mut FieldReader| fields.u64().filter(|&id| id < next_id);
        let count_since_2 = |fields: &mut FieldReader| match version {
            1 => Some(0),
            _ => fields.u32(),
        };
        let file = |fields: &mut FieldReader| {
            let (id, fingerprint) = (id(fields)?, Fingerprint::decode(fields)?);
            let ranges = (0..count_since_2(fields)?).map(|_| {
                let pages = fields.u64()?..fields.u64()?;
                (!pages.is_empty() && pages.end <= fingerprint.pages).then_some(pages)
            });
            Some(SegmentFile {
                id,
                fingerprint,
                opening_pages: ranges.collect::<Option<_>>()?,
            })
        };
        let retired = |fields: &mut FieldReader| {
            Some(Retired {
                id: fields.u64()?,
                since: fields.u64()?,
                is_doomed: fields.array()? != [0],
            })
        };
        let removed_index = |fields: &mut FieldReader| {
            Some(RemovedIndexEntry {
                file: file(fields)?,
                documents: Arc::new(bitmap(fields)?),
            })
        };
        let segments = (0..fields.u32()?).map(|_| {
            Some(SegmentEntry {
                file: file(fields)?,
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
        let segments = segments.collect::<Option<Vec<_>>>()?;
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
            fields: named,
            history: history.unwrap_or_else(|| History::of_index(number_by_content(&segments))),
            segments,
            logs: logs.collect::<Option<_>>()?,
            inputs: match version {
                1 => Bytes::new(),
                _ => Bytes::copy_from_slice(fields.blob()?),
            },
            retired: (0..count_since_2(fields)?)
                .map(|_| retired(fields))
                .collect::<Option<_>>()?,
        })
    }
}

/// The number of an index from before histories. Its copies get the same, published ones too.
fn number_by_content(segments: &[SegmentEntry]) -> u64 {
    let mut bytes = Vec::new();
    for entry in segments {
        entry.file.fingerprint.encode(&mut bytes);
    }
    crc32fast::hash(&bytes).into()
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
