//! Sending a segment, in parts. A journal beside it says which have arrived, so that any later
//! publisher can go on.

use std::ops::Range;
use std::sync::Arc;

use futures_util::future::try_join_all;
use object_store::PutMode;
use object_store::multipart::PartId;

use super::bucket::Bucket;
use crate::segment::Segment;
use crate::store::files::segment_name;
use crate::{Error, Result};

pub const JOURNAL_ENDING: &str = ".upload";

/// S3 takes parts of 5 MiB or more, and 10,000 at most.
const LEAST_PART_BYTES: u64 = if cfg!(test) { 2 << 10 } else { 8 << 20 };
const MOST_PARTS: u64 = 9000;
const PARTS_AT_ONCE: usize = 4;

/// An upload's id, and that of each part so far.
struct Journal(String, Vec<String>);

impl Journal {
    fn read(bucket: &Bucket, name: &str) -> Result<Option<Self>> {
        let text = bucket.get(&format!("{name}{JOURNAL_ENDING}"))?;
        Ok(text.and_then(|(bytes, _)| {
            let mut lines = str::from_utf8(&bytes).ok()?.lines().map(String::from);
            Some(Self(lines.next()?, lines.collect()))
        }))
    }

    fn write(&self, bucket: &Bucket, name: &str) -> Result<()> {
        let text = String::from_iter(
            [&self.0]
                .into_iter()
                .chain(&self.1)
                .map(|it| format!("{it}\n")),
        );
        (bucket.put(
            &format!("{name}{JOURNAL_ENDING}"),
            text.into(),
            PutMode::Overwrite,
        ))
        .map(drop)
    }
}

/// Has the store drop the parts of an unfinished upload, and deletes its journal.
pub fn abandon(bucket: &Bucket, name: &str) -> Result<()> {
    if let Some(Journal(upload, _)) = Journal::read(bucket, name)? {
        let (parts, key) = (Arc::clone(&bucket.parts), bucket.place.key_of(name));
        // It may have been finished, or have expired.
        let _ = bucket.call("delete", name, async move {
            parts.abort_multipart(&key, &upload).await
        });
    }
    bucket.delete(&format!("{name}{JOURNAL_ENDING}"))
}

/// `sent` hears of bytes that have arrived, and whether this call has sent them.
pub fn segment(
    bucket: &Bucket,
    id: u64,
    segment: &Segment,
    sent: &mut dyn FnMut(u64, bool),
) -> Result<()> {
    let (name, pages) = (&segment_name(id), segment.fingerprint().pages);
    let per_part = LEAST_PART_BYTES
        .div_ceil(segment.page_size().times(1))
        .max(pages.div_ceil(MOST_PARTS));
    if pages <= per_part {
        bucket.put(name, segment.stored_bytes(0..pages)?, PutMode::Create)?;
        sent(segment.disk_bytes(), true);
        return Ok(());
    }
    let starts = (0..pages).step_by(per_part as usize);
    let parts = Vec::from_iter(starts.map(|start| start..pages.min(start + per_part)));
    let mut journal = Journal::read(bucket, name)?.filter(|it| it.1.len() <= parts.len());
    loop {
        let is_resumed = journal.is_some();
        match in_parts(bucket, name, (segment, &parts), journal.take(), sent) {
            // Another publisher may have finished the same upload.
            Err(Error::Io { .. }) if bucket.list()?.get(name) == Some(&segment.disk_bytes()) => {
                break;
            }
            // The store may have dropped it.
            Err(Error::Io { .. }) if is_resumed => abandon(bucket, name)?,
            finished => break finished?,
        }
    }
    bucket.delete(&format!("{name}{JOURNAL_ENDING}"))
}

fn in_parts(
    bucket: &Bucket,
    name: &str,
    (segment, parts): (&Segment, &[Range<u64>]),
    journal: Option<Journal>,
    sent: &mut dyn FnMut(u64, bool),
) -> Result<()> {
    let target = || (Arc::clone(&bucket.parts), bucket.place.key_of(name));
    let bytes_of = |parts: &[Range<u64>]| {
        segment
            .page_size()
            .times(parts.iter().map(|it| it.end - it.start).sum())
    };
    let mut journal = match (journal, target()) {
        (Some(journal), _) => journal,
        (None, (store, key)) => {
            let upload =
                bucket.call(
                    "write",
                    name,
                    async move { store.create_multipart(&key).await },
                )?;
            let journal = Journal(upload, Vec::new());
            journal.write(bucket, name).map(|()| journal)?
        }
    };
    let (done, left) = parts.split_at(journal.1.len());
    sent(bytes_of(done), false);
    for some in left.chunks(PARTS_AT_ONCE) {
        let mut calls = Vec::new();
        for (pages, number) in some.iter().zip(journal.1.len()..) {
            let ((store, key), upload) = (target(), journal.0.clone());
            let bytes = segment.stored_bytes(pages.clone())?;
            calls.push(async move { store.put_part(&key, &upload, number, bytes.into()).await });
        }
        let ids = bucket.call("write", name, try_join_all(calls))?;
        journal.1.extend(ids.into_iter().map(|it| it.content_id));
        journal.write(bucket, name)?;
        sent(bytes_of(some), true);
    }
    let ((store, key), Journal(upload, ids)) = (target(), journal);
    let ids = ids
        .into_iter()
        .map(|content_id| PartId { content_id })
        .collect();
    let finish = async move { store.complete_multipart(&key, &upload, ids).await };
    bucket.call("write", name, finish).map(drop)
}
