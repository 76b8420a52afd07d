//! The bytes of one record.

use bytes::Bytes;

use crate::encoding::{FieldReader, FieldWriter};

pub const MARKER: [u8; 4] = *b"SXLG";
pub const HEADER_BYTES: usize = 32;

/// What an operation counts against the fresh limit, beside its name and text. About what it
/// takes in memory; this also keeps a log of tiny documents quick to replay.
const OPERATION_WEIGHT: u64 = 256;

const HAS_TEXT: u8 = 1;
const HAS_TARGET: u8 = 2;

/// A document of a segment. With it in the record, replaying needs no look-up by name.
#[derive(Clone, Copy)]
pub struct Target {
    pub segment: u64,
    pub document: u32,
    pub text_bytes: u64,
}

/// Removes the document of this name, and then adds one if there is a text.
#[derive(Clone)]
pub struct Operation {
    pub name: Bytes,
    pub text: Option<Bytes>,
    /// The removed document, if it is in a segment.
    pub target: Option<Target>,
}

impl Operation {
    pub fn weight_without_text(name: &[u8]) -> u64 {
        OPERATION_WEIGHT + name.len() as u64
    }

    /// What it counts against the fresh limit.
    pub fn weight(&self) -> u64 {
        Self::weight_without_text(&self.name) + self.text.as_ref().map_or(0, Bytes::len) as u64
    }
}

/// Where a record stands. Its checksum covers that, so that a log within a document is no log.
#[derive(Clone, Copy)]
pub struct Place {
    pub log: u64,
    pub offset: u64,
}

impl Place {
    fn checksum(self, fields: &[u8]) -> u32 {
        // A log of tiny documents has thousands of these, and each call has a fixed cost.
        let mut covered = [0; 16 + HEADER_BYTES - 4];
        covered[..8].copy_from_slice(&self.log.to_le_bytes());
        covered[8..16].copy_from_slice(&self.offset.to_le_bytes());
        covered[16..].copy_from_slice(fields);
        crc32fast::hash(&covered)
    }
}

pub struct Header {
    pub body_bytes: usize,
    /// That of the manifest under which the record was written.
    pub generation: u64,
    /// How much of the log was durable before the record was written.
    pub synced_bytes: u64,
    pub body_checksum: u32,
}

impl Header {
    /// The header that `bytes` start with, if it is whole.
    pub fn decode(bytes: &[u8], place: Place) -> Option<Self> {
        let mut fields = FieldReader::new(bytes);
        fields.array().filter(|marker| *marker == MARKER)?;
        let header = Self {
            body_bytes: fields.u32()? as usize,
            generation: fields.u64()?,
            synced_bytes: fields.u64()?,
            body_checksum: fields.u32()?,
        };
        (fields.u32()? == place.checksum(&bytes[..HEADER_BYTES - 4])).then_some(header)
    }
}

pub fn encode(operations: &[Operation], place: Place, generation: u64, synced: u64) -> Vec<u8> {
    let mut record = vec![0; HEADER_BYTES];
    for operation in operations {
        let has_text = if operation.text.is_some() {
            HAS_TEXT
        } else {
            0
        };
        let has_target = if operation.target.is_some() {
            HAS_TARGET
        } else {
            0
        };
        record.push(has_text | has_target);
        record.put_blob(&operation.name);
        if let Some(target) = operation.target {
            record.put_u64(target.segment);
            record.put_u32(target.document);
            record.put_u64(target.text_bytes);
        }
        if let Some(text) = &operation.text {
            record.put_blob(text);
        }
    }
    let body = &record[HEADER_BYTES..];
    let mut header = MARKER.to_vec();
    header.put_u32(body.len() as u32);
    header.put_u64(generation);
    header.put_u64(synced);
    header.put_u32(crc32fast::hash(body));
    header.put_u32(place.checksum(&header));
    record[..HEADER_BYTES].copy_from_slice(&header);
    record
}

/// Appends the operations of a record's body, which share its buffer.
pub fn decode_body(body: &Bytes, operations: &mut Vec<Operation>) -> Option<()> {
    let mut fields = FieldReader::new(body);
    while !fields.is_empty() {
        let [flags] = fields
            .array()
            .filter(|[flags]| *flags <= HAS_TEXT | HAS_TARGET)?;
        let name = fields
            .blob()
            .filter(|name| name.len() <= crate::segment::MAX_NAME_BYTES)?;
        let mut operation = Operation {
            name: body.slice_ref(name),
            text: None,
            target: None,
        };
        if flags & HAS_TARGET != 0 {
            operation.target = Some(Target {
                segment: fields.u64()?,
                document: fields.u32()?,
                text_bytes: fields.u64()?,
            });
        }
        if flags & HAS_TEXT != 0 {
            operation.text = Some(body.slice_ref(fields.blob()?));
        }
        operations.push(operation);
    }
    Some(())
}
