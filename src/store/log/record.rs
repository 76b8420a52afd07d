//! The bytes of one record.

use std::sync::Arc;

use bytes::Bytes;

use crate::encoding::{FieldReader, FieldWriter};
use crate::label::{Label, MAX_METADATA_BYTES, MAX_NAME_BYTES, Origin};

pub const MARKER: [u8; 4] = *b"SXLG";
pub const HEADER_BYTES: usize = 32;

/// What an operation counts against the fresh limit, beside its label and text. About what it
/// takes in memory; this also keeps a log of tiny documents quick to replay.
const OPERATION_WEIGHT: u64 = 256;

const HAS_TEXT: u8 = 1;
const HAS_TARGET: u8 = 2;
// These came with version 2.
const TARGET_IS_SEQUENCE: u8 = 4;
const HAS_METADATA: u8 = 8;
const HAS_NEW_ORIGIN: u8 = 16;
const HAS_LAST_ORIGIN: u8 = 32;

/// A document of a segment. With it in the record, replaying needs no look-up by name.
#[derive(Clone, Copy)]
pub struct Target {
    pub segment: u64,
    pub document: u32,
    pub text_bytes: u64,
    pub is_sequence: bool,
}

/// Removes the document of this name, and then adds one if there is a text.
#[derive(Clone)]
pub struct Operation {
    pub label: Label,
    pub text: Option<Bytes>,
    /// The removed document, if it is in a segment.
    pub target: Option<Target>,
}

impl Operation {
    pub fn weight_without_text(label: &Label<impl AsRef<[u8]> + Default>) -> u64 {
        OPERATION_WEIGHT + label.weight()
    }

    /// What it counts against the fresh limit.
    pub fn weight(&self) -> u64 {
        Self::weight_without_text(&self.label) + self.text.as_ref().map_or(0, Bytes::len) as u64
    }

    fn encode(&self, repeats_origin: bool, record: &mut Vec<u8>) {
        let (label, target) = (&self.label, self.target);
        let new_origin = label.origin.as_ref().filter(|_| !repeats_origin);
        let flags = [
            (HAS_TEXT, self.text.is_some()),
            (HAS_TARGET, target.is_some()),
            (TARGET_IS_SEQUENCE, target.is_some_and(|it| it.is_sequence)),
            (HAS_METADATA, !label.metadata.is_empty()),
            (HAS_NEW_ORIGIN, new_origin.is_some()),
            (HAS_LAST_ORIGIN, label.origin.is_some() && repeats_origin),
        ];
        record.push(flags.iter().map(|&(flag, is)| flag * u8::from(is)).sum());
        record.put_blob(&label.name);
        if let Some(target) = target {
            record.put_u64(target.segment);
            record.put_u32(target.document);
            record.put_u64(target.text_bytes);
        }
        if let Some(text) = &self.text {
            record.put_blob(text);
        }
        if !label.metadata.is_empty() {
            record.put_blob(&label.metadata);
        }
        if let Some(origin) = new_origin {
            record.put_blob(&origin.encode());
        }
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
    let mut last_origin = &None;
    for operation in operations {
        let origin = &operation.label.origin;
        operation.encode(origin == last_origin, &mut record);
        last_origin = origin;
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
pub fn decode_body(body: &Bytes, version: u32, operations: &mut Vec<Operation>) -> Option<()> {
    let (mut fields, mut last_origin) = (FieldReader::new(body), None);
    let last_flag = if version == 1 {
        HAS_TARGET
    } else {
        HAS_LAST_ORIGIN
    };
    while !fields.is_empty() {
        let [flags] = fields.array().filter(|&[flags]| flags < 2 * last_flag)?;
        let has = |flag: u8| flags & flag != 0;
        let name = fields.blob().filter(|name| name.len() <= MAX_NAME_BYTES)?;
        let mut operation = Operation {
            label: Label::named(body.slice_ref(name)),
            text: None,
            target: None,
        };
        if has(HAS_TARGET) {
            operation.target = Some(Target {
                segment: fields.u64()?,
                document: fields.u32()?,
                text_bytes: fields.u64()?,
                is_sequence: has(TARGET_IS_SEQUENCE),
            });
        }
        if has(HAS_TEXT) {
            operation.text = Some(body.slice_ref(fields.blob()?));
        }
        if has(HAS_METADATA) {
            let metadata = fields.blob().filter(|it| it.len() <= MAX_METADATA_BYTES)?;
            operation.label.metadata = body.slice_ref(metadata);
        }
        if has(HAS_NEW_ORIGIN) {
            let origin = fields.blob().filter(|it| it.len() <= MAX_METADATA_BYTES)?;
            last_origin = Some(Arc::new(Origin::decode(origin)?));
        }
        if has(HAS_NEW_ORIGIN | HAS_LAST_ORIGIN) {
            operation.label.origin = Some(last_origin.clone()?);
        } else if version == 1 {
            operation.label.origin = Some(Origin::unrecorded());
        }
        operations.push(operation);
    }
    Some(())
}
