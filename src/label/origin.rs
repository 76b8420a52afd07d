//! The record of one reading of a file, which all its documents share. The docs call it a source.
//!
//! It holds nothing that depends on when the file was read, so that the same files give the same
//! segments.

use std::sync::{Arc, LazyLock, OnceLock};

use crate::encoding::{FieldReader, FieldWriter};

const HAS_SEQUENCES: u16 = 1;
const HAS_EXTENT: u16 = 2;
const HAS_OPEN_DOCUMENT: u16 = 4;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum OriginKind {
    /// The first release stored the document, and kept no record of where it came from.
    #[default]
    Unrecorded = 0,
    /// Standard input, a pipe or a table in memory, which cannot be read again.
    Stream = 1,
    File = 2,
}

/// What the file system says of a file. If that is as before, so is the file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Stamp {
    pub bytes: u64,
    /// In nanoseconds since 1970.
    pub modified: u64,
    /// Likewise. Any write sets this one, and no program can set it back.
    pub changed: u64,
    pub inode: u64,
}

impl Stamp {
    pub fn to_fields(self) -> [u64; 4] {
        [self.bytes, self.modified, self.changed, self.inode]
    }

    pub fn from_fields([bytes, modified, changed, inode]: [u64; 4]) -> Self {
        Self {
            bytes,
            modified,
            changed,
            inode,
        }
    }
}

/// What is known of a file once it has been read to its end.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Extent {
    pub bytes: u64,
    /// XXH3 of those bytes, as they are on disk.
    pub hash: u128,
    /// All that those bytes hold, also if an earlier reading added some of them.
    pub documents: u64,
    /// The name of the last document, if more bytes could lengthen it.
    pub open_document: Option<Vec<u8>>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Origin {
    pub kind: OriginKind,
    pub has_sequences: bool,
    /// What its documents are named after.
    pub name: Vec<u8>,
    /// How much of that is the file or folder that the user named.
    pub input_len: usize,
    /// The same, absolute and with the links of that part resolved. For a stream, its name.
    pub path: Vec<u8>,
    /// How it was read, as the `input` module encodes that.
    pub options: Vec<u8>,
    /// From just before it was read.
    pub stamp: Stamp,
    /// The stamp's `changed` from when the file was last read from its start. The readings of a
    /// file that only grows all share it.
    pub lineage: u64,
    /// Documents that are stored before the file's end is reached lack this.
    pub extent: OnceLock<Extent>,
}

impl Origin {
    pub fn unrecorded() -> Arc<Self> {
        static UNRECORDED: LazyLock<Arc<Origin>> = LazyLock::new(Arc::default);
        Arc::clone(&UNRECORDED)
    }

    /// Whether each of its documents is one line of it. The options start with four flags, and then
    /// have the name of the format.
    pub fn is_split_into_lines(&self) -> bool {
        let after_flags = self.options.get(4..).unwrap_or_default();
        FieldReader::new(after_flags).blob() == Some(b"lines")
    }

    pub fn encode(&self) -> Vec<u8> {
        let extent = self.extent.get();
        let open_document = extent.and_then(|it| it.open_document.as_ref());
        let mut bytes = Vec::new();
        bytes.put_u16(self.kind as u16);
        bytes.put_u16(
            HAS_SEQUENCES * u16::from(self.has_sequences)
                + HAS_EXTENT * u16::from(extent.is_some())
                + HAS_OPEN_DOCUMENT * u16::from(open_document.is_some()),
        );
        bytes.put_u32(self.input_len as u32);
        for blob in [&self.options, &self.path, &self.name] {
            bytes.put_blob(blob);
        }
        for field in self.stamp.to_fields().into_iter().chain([self.lineage]) {
            bytes.put_u64(field);
        }
        if let Some(extent) = extent {
            bytes.put_u64(extent.bytes);
            bytes.extend(extent.hash.to_le_bytes());
            bytes.put_u64(extent.documents);
        }
        if let Some(name) = open_document {
            bytes.put_blob(name);
        }
        bytes
    }

    pub fn decode(bytes: &[u8]) -> Option<Self> {
        let mut fields = FieldReader::new(bytes);
        let kinds = [OriginKind::Unrecorded, OriginKind::Stream, OriginKind::File];
        let kind = *kinds.get(usize::from(fields.u16()?))?;
        let flags = fields.u16().filter(|&it| it < 2 * HAS_OPEN_DOCUMENT)?;
        let origin = Self {
            kind,
            has_sequences: flags & HAS_SEQUENCES != 0,
            input_len: fields.u32()? as usize,
            options: fields.blob()?.to_vec(),
            path: fields.blob()?.to_vec(),
            name: fields.blob()?.to_vec(),
            stamp: Stamp::from_fields([fields.u64()?, fields.u64()?, fields.u64()?, fields.u64()?]),
            lineage: fields.u64()?,
            extent: match flags & HAS_EXTENT {
                0 => OnceLock::new(),
                _ => OnceLock::from(Extent {
                    bytes: fields.u64()?,
                    hash: u128::from_le_bytes(fields.array()?),
                    documents: fields.u64()?,
                    open_document: match flags & HAS_OPEN_DOCUMENT {
                        0 => None,
                        _ => Some(fields.blob()?.to_vec()),
                    },
                }),
            },
        };
        (fields.is_empty() && origin.input_len <= origin.name.len()).then_some(origin)
    }
}
