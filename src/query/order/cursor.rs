//! A place among the results of a query, which outlasts the snapshot that gave it.

use std::fmt;
use std::str::FromStr;

use super::walk::{key_at, place_of};
use super::{Home, Sorting, Start};
use crate::encoding::{FieldReader, FieldWriter};
use crate::fields::{Key, Record};
use crate::pager::Context;
use crate::query::Document;
use crate::query::document::Stored;
use crate::segment::{ValuePage, hash_name};
use crate::{Error, Result};

/// Where results have got to, from [`Results::cursor`](crate::Results::cursor). Its text form is letters and digits.
///
/// It holds nothing open, and can be used after later commits, or in another process. Suppose that the
/// document at which it stands is gone, and so is its segment. A query that is sorted by a field then goes on
/// from that document's value, so others with the same value may come again. Any other query gives an error.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cursor {
    /// A checksum of the order.
    order: u32,
    /// So many results have been given from the anchor on, or without one, from the start.
    pub(super) given: u64,
    pub(super) anchor: Option<Anchor>,
}

/// The last result from which a query can begin again.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Anchor {
    pub offset: u64,
    key: Option<Key>,
    /// The digest of its document's segment, and its number there.
    stored: Option<(u32, u32)>,
    identity: [u32; 2],
}

/// A name may be too long for a cursor, so these two hashes stand for it.
fn identity_of(name: &[u8], len: u64) -> [u32; 2] {
    let backwards = name.iter().rev().copied().chain(len.to_le_bytes());
    [hash_name(name), crc32fast::hash(&Vec::from_iter(backwards))]
}

impl Anchor {
    pub fn is_in(&self, document: &Document) -> bool {
        self.identity == identity_of(document.name(), document.len())
    }
}

impl Sorting {
    fn checksum(&self) -> u32 {
        let field = self
            .field
            .as_ref()
            .map(|it| &it.name[..])
            .unwrap_or_default();
        crc32fast::hash(format!("{}{field}", self.is_reversed).as_bytes())
    }

    fn key_of(&self, document: &Document, cx: &mut Context) -> Result<Option<Key>> {
        let Some(field) = &self.field else {
            return Ok(None);
        };
        match &*document.0 {
            Stored::Fresh(fresh) => Ok(Record::of(&fresh.label).keys(field).pop()),
            Stored::InSegment { segment, span, .. } => {
                let stored = segment.field(field);
                key_at(
                    stored,
                    place_of(stored, span.id, cx)?,
                    &mut ValuePage::default(),
                    cx,
                )
            }
        }
    }

    /// Finds the anchor's document wherever a flush or a merge has put it.
    fn find(&self, anchor: &Anchor, cx: &mut Context) -> Result<Option<(Home, Document)>> {
        for (part, live) in self.state.segments.iter().enumerate() {
            let documents = live.segment.documents();
            let load = |id, cx: &mut Context| Document::load(live, documents.span(id, cx)?, cx);
            let is_it = |id, cx: &mut Context| Ok(live.is_live(id) && anchor.is_in(&load(id, cx)?));
            if let Some(id) = documents.find_by_hash(anchor.identity[0], cx, is_it)? {
                return Ok(Some((Home { part, id }, load(id, cx)?)));
            }
        }
        let mut fresh = Home::all_fresh(&self.state)
            .filter(|it| hash_name(&it.1.label.name) == anchor.identity[0])
            .map(|(home, it)| (home, Document::fresh(it)));
        Ok(fresh.find(|it| anchor.is_in(&it.1)))
    }
}

impl Cursor {
    pub(super) fn new(
        sorting: &Sorting,
        anchor: Option<&(Document, u64)>,
        given: u64,
        cx: &mut Context,
    ) -> Result<Self> {
        let mut cursor = Self {
            order: sorting.checksum(),
            given,
            anchor: None,
        };
        if let Some((document, offset)) = anchor {
            cursor.anchor = Some(Anchor {
                offset: *offset,
                key: sorting.key_of(document, cx)?,
                stored: match &*document.0 {
                    Stored::InSegment { segment, span, .. } => {
                        Some((segment.fingerprint().digest, span.id))
                    }
                    Stored::Fresh(_) => None,
                },
                identity: identity_of(document.name(), document.len()),
            });
        }
        Ok(cursor)
    }

    /// `None` if it stands before the first document.
    pub(super) fn start_in(&self, sorting: &Sorting, cx: &mut Context) -> Result<Option<Start>> {
        if self.order != sorting.checksum() {
            return Err(Error::invalid(
                "the cursor is from results in another order",
            ));
        }
        let Some(anchor) = &self.anchor else {
            return Ok(None);
        };
        let start = |home, is_live| {
            Ok(Some(Start {
                key: anchor.key.clone(),
                home,
                offset: anchor.offset,
                is_live,
            }))
        };
        for (part, live) in sorting.state.segments.iter().enumerate() {
            if let Some((digest, id)) = anchor.stored
                && digest == live.segment.fingerprint().digest
                && id < live.segment.documents().count()
            {
                return start(Some(Home { part, id }), live.is_live(id));
            }
        }
        match sorting.find(anchor, cx)? {
            Some((home, document)) if sorting.key_of(&document, cx)? == anchor.key => {
                start(Some(home), true)
            }
            _ if sorting.field.is_some() => start(None, false),
            _ => Err(Error::invalid(
                "the document at the cursor is gone; ask again from the start, or sort by a field",
            )),
        }
    }

    fn encode(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        bytes.put_u32(self.order);
        bytes.put_varint(self.given);
        if let Some(anchor) = &self.anchor {
            bytes.put_varint(anchor.offset);
            anchor.identity.into_iter().for_each(|it| bytes.put_u32(it));
            bytes.push(anchor.stored.is_some().into());
            if let Some((digest, id)) = anchor.stored {
                bytes.put_u32(digest);
                bytes.put_u32(id);
            }
            anchor.key.iter().for_each(|it| bytes.put_blob(it));
        }
        bytes.put_u32(crc32fast::hash(&bytes));
        bytes
    }

    fn decode(bytes: &[u8]) -> Option<Self> {
        let (bytes, _) = bytes
            .split_last_chunk()
            .filter(|it| crc32fast::hash(it.0) == u32::from_le_bytes(*it.1))?;
        let mut bytes = FieldReader::new(bytes);
        let mut cursor = Self {
            order: bytes.u32()?,
            given: bytes.varint()?,
            anchor: None,
        };
        if !bytes.is_empty() {
            cursor.anchor = Some(Anchor {
                offset: bytes.varint()?,
                identity: [bytes.u32()?, bytes.u32()?],
                stored: match bytes.array()? {
                    [0] => None,
                    _ => Some((bytes.u32()?, bytes.u32()?)),
                },
                key: bytes.blob().map(Key::from),
            });
        }
        Some(cursor)
    }
}

impl fmt::Display for Cursor {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.encode()
            .iter()
            .try_for_each(|it| write!(formatter, "{it:02x}"))
    }
}

impl FromStr for Cursor {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let pairs = (0..text.len())
            .step_by(2)
            .map(|at| u8::from_str_radix(text.get(at..at + 2)?, 16).ok());
        let cursor = pairs
            .collect::<Option<Vec<_>>>()
            .and_then(|it| Self::decode(&it));
        cursor.ok_or_else(|| Error::invalid("this is no cursor of earlier results"))
    }
}
