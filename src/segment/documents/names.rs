//! The names of documents. A segment in which all are empty stores none.

use std::ops::{ControlFlow, Range};

use super::Documents;
use super::hashes::{HashKeys, hash_name};
use crate::Result;
use crate::label::MAX_NAME_BYTES;
use crate::pager::{Context, PageKind};
use crate::segment::column::Column;
use crate::segment::header::Header;
use crate::segment::section::SectionKind;

#[derive(Clone)]
pub struct Names {
    /// For each document and one past the last: its number plus the bytes of all earlier names.
    starts: Column,
    pub pages: Range<u64>,
    bytes: u64,
    hashes: Column,
}

impl Names {
    pub fn from_header(header: &Header) -> Option<Self> {
        let column =
            |kind, len: u64| Column::from_header(header, kind).filter(|it| it.len() == len);
        let count = u64::from(header.documents);
        let names = header.section(SectionKind::Names)?;
        let pages = names
            .used_bytes
            .div_ceil(header.page_size().payload() as u64);
        Some(Self {
            starts: column(SectionKind::NameStarts, count + 1)?,
            pages: (pages == names.page_count()).then(|| names.pages.clone())?,
            bytes: names.used_bytes,
            hashes: column(SectionKind::NameHashes, count)?,
        })
    }
}

impl Documents<'_> {
    pub fn name(self, id: u32, cx: &mut Context) -> Result<Vec<u8>> {
        let Some(names) = &self.table.names else {
            return Ok(Vec::new());
        };
        let [start, next] = names.starts.get(self.file, id.into(), cx)?;
        let range = start
            .checked_sub(id.into())
            .zip(next.checked_sub(u64::from(id) + 1));
        let (mut at, end) = range
            .filter(|&(start, end)| start <= end && end <= names.bytes)
            .filter(|&(start, end)| end - start <= MAX_NAME_BYTES as u64)
            .ok_or_else(|| self.damaged(format!("name {id} has impossible bounds")))?;

        let per_page = self.file.page_size().payload() as u64;
        let mut name = Vec::with_capacity((end - at) as usize);
        while at < end {
            let number = names.pages.start + at / per_page;
            let reason = || format!("read the name of document {id}");
            let page = self.file.read(number, PageKind::Documents, cx, reason)?;
            let len = (end - at).min(per_page - at % per_page);
            name.extend_from_slice(&page[(at % per_page) as usize..][..len as usize]);
            at += len;
        }
        Ok(name)
    }

    /// The last document with this name that `accept` takes.
    pub fn find(
        self,
        name: &[u8],
        accept: impl Fn(u32) -> bool,
        cx: &mut Context,
    ) -> Result<Option<u32>> {
        self.find_by_hash(hash_name(name), cx, |id, cx| {
            Ok(accept(id) && self.name(id, cx)? == name)
        })
    }

    /// The last document that `accept` takes, among those whose names may have this [hash](hash_name).
    pub fn find_by_hash(
        self,
        hash: u32,
        cx: &mut Context,
        accept: impl Fn(u32, &mut Context) -> Result<bool>,
    ) -> Result<Option<u32>> {
        let Some(names) = &self.table.names else {
            for id in (0..self.count())
                .rev()
                .take_while(|_| hash == hash_name(b""))
            {
                if accept(id, cx)? {
                    return Ok(Some(id));
                }
            }
            return Ok(None);
        };
        let keys = HashKeys::for_documents(self.table.count);
        keys.find(&names.hashes, self.file, hash, cx, |id, cx| {
            Ok(if accept(id, cx)? {
                ControlFlow::Break(id)
            } else {
                ControlFlow::Continue(())
            })
        })
    }

    /// How many low bits of a name's hash its key leaves out.
    pub fn dropped_hash_bits(self) -> u32 {
        HashKeys::for_documents(self.table.count).dropped_bits
    }

    /// Each document with the hash of its name, less at least as many bits as are not stored.
    pub fn name_hashes(
        self,
        dropped_bits: u32,
        cx: &mut Context,
    ) -> impl Iterator<Item = Result<(u32, u32)>> {
        let keys = HashKeys::for_documents(self.table.count);
        let shift = keys.id_bits + dropped_bits - keys.dropped_bits;
        let split = move |key: u64| (keys.id(key), (key >> shift) as u32);
        let stored = self
            .table
            .names
            .as_ref()
            .map(|it| it.hashes.keys(self.file, cx));
        let unnamed = (0..self.count()).take_while(move |_| self.table.names.is_none());
        let unnamed = unnamed.map(move |id| Ok(keys.key(hash_name(b""), id)));
        stored
            .into_iter()
            .flatten()
            .chain(unnamed)
            .map(move |key| key.map(split))
    }

    pub(super) fn verify_names(self) -> Result<()> {
        let Some(names) = &self.table.names else {
            return Ok(());
        };
        names.starts.verify(self.file)?;
        names.hashes.verify(self.file)?;
        // The keys are distinct and as many as the documents, so each document has its own.
        let keys = HashKeys::for_documents(self.count());
        let cx = &mut Context::default();
        for index in 0..self.count() {
            let [key] = names.hashes.get(self.file, index.into(), cx)?;
            let id = keys.id(key);
            if key != keys.key(hash_name(&self.name(id, cx)?), id) {
                return Err(self.damaged(format!("name {id} does not have its listed hash")));
            }
        }
        Ok(())
    }
}
