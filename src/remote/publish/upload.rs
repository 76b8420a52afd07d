//! Sending a segment, in parts if it is large.

use std::io::ErrorKind;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::try_join_all;
use object_store::PutMode;
use object_store::multipart::PartId;

use super::bucket::Bucket;
use super::journal::{self, Journal};
use crate::segment::Segment;
use crate::storage::Flow;
use crate::store::files::segment_name;
use crate::{Canceller, Error, Result, cancel};

/// S3 takes parts of 5 MiB or more, and 10,000 at most.
const LEAST_PART_BYTES: u64 = if cfg!(test) { 2 << 10 } else { 8 << 20 };
const MOST_PARTS: u64 = 9000;
const PARTS_AT_ONCE: usize = 4;

/// How long an upload that has failed or was cancelled goes on trying to store its journal.
const LAST_STORE_TIME: Duration = Duration::from_secs(4);

pub struct Upload<'a> {
    bucket: &'a Bucket,
    name: String,
    segment: &'a Segment,
    /// The pages of each part.
    parts: Vec<Range<u64>>,
}

/// Hears of bytes that have arrived, and whether this upload has sent them.
type Sent<'a> = &'a mut dyn FnMut(u64, bool);

impl<'a> Upload<'a> {
    pub fn new(bucket: &'a Bucket, id: u64, segment: &'a Segment) -> Self {
        let pages = segment.fingerprint().pages;
        let per_part = LEAST_PART_BYTES
            .div_ceil(segment.page_size().times(1))
            .max(pages.div_ceil(MOST_PARTS));
        let starts = (0..pages).step_by(per_part as usize);
        Self {
            bucket,
            name: segment_name(id),
            segment,
            parts: Vec::from_iter(starts.map(|start| start..pages.min(start + per_part))),
        }
    }

    pub fn run(&self, sent: Sent) -> Result<()> {
        if let [pages] = &self.parts[..] {
            let bytes = self.segment.stored_bytes(pages.clone())?;
            let put = self.bucket.put_if(&self.name, bytes, PutMode::Create);
            put.or_else(|error| self.unless_stored(error))?;
            sent(self.segment.disk_bytes(), true);
            return Ok(());
        }
        let known = Journal::read(self.bucket, &self.name)?;
        let known = known.filter(|it| it.parts.len() <= self.parts.len());
        let is_resumed = known.is_some();
        let mut journal = match known {
            Some(journal) => journal,
            None => Journal::new(&self.name, self.create()?),
        };
        let mut result = self.send(&mut journal, sent);
        // The store may have dropped an earlier publisher's parts.
        if is_resumed && result.as_ref().is_err_and(is_lost) {
            journal.abort_upload(self.bucket, &self.name);
            journal.restart(self.create()?);
            result = self.send(&mut journal, sent);
        }
        if result.is_err() {
            self.store_last(&mut journal);
        }
        result?;
        journal::delete(self.bucket, &self.name)
    }

    /// Another publisher may have sent the same file, or an earlier try whose reply was lost.
    fn unless_stored(&self, error: Error) -> Result<()> {
        let may_be_stored = is_lost(&error) || error.io_kind() == Some(ErrorKind::AlreadyExists);
        let size = self.segment.disk_bytes();
        if may_be_stored && self.bucket.list()?.get(&self.name) == Some(&size) {
            return Ok(());
        }
        Err(error)
    }

    fn create(&self) -> Result<String> {
        let store = Arc::clone(&self.bucket.parts);
        let key = self.bucket.key_of(&self.name);
        let create = async move { store.create_multipart(&key).await };
        self.bucket.call("write", &self.name, create)
    }

    /// Sends the parts that the journal lacks, and has the store join all.
    fn send(&self, journal: &mut Journal, sent: Sent) -> Result<()> {
        let whole = self.send_parts(journal, sent);
        let whole = whole.and_then(|()| self.complete(journal));
        whole.or_else(|error| self.unless_stored(error))
    }

    fn send_parts(&self, journal: &mut Journal, sent: Sent) -> Result<()> {
        let (done, left) = self.parts.split_at(journal.parts.len());
        sent(self.bytes_of(done), false);
        for some in left.chunks(PARTS_AT_ONCE) {
            let mut calls = Vec::new();
            for (pages, number) in some.iter().zip(journal.parts.len()..) {
                let store = Arc::clone(&self.bucket.parts);
                let key = self.bucket.key_of(&self.name);
                let upload = journal.upload.clone();
                let bytes = self.segment.stored_bytes(pages.clone())?;
                self.bucket.counting.add(Flow::Written, bytes.len());
                calls
                    .push(async move { store.put_part(&key, &upload, number, bytes.into()).await });
            }
            let ids = self.bucket.call("write", &self.name, try_join_all(calls))?;
            journal
                .parts
                .extend(ids.into_iter().map(|it| it.content_id));
            journal.store_if_due(self.bucket)?;
            sent(self.bytes_of(some), true);
        }
        Ok(())
    }

    fn complete(&self, journal: &Journal) -> Result<()> {
        let store = Arc::clone(&self.bucket.parts);
        let key = self.bucket.key_of(&self.name);
        let upload = journal.upload.clone();
        let ids = journal.parts.iter().cloned();
        let ids = ids.map(|content_id| PartId { content_id }).collect();
        let complete = async move { store.complete_multipart(&key, &upload, ids).await };
        self.bucket.call("write", &self.name, complete).map(drop)
    }

    /// Tries briefly to note the parts since the journal was last stored, even if this call has been
    /// cancelled.
    fn store_last(&self, journal: &mut Journal) {
        let deadline = std::time::Instant::now() + LAST_STORE_TIME;
        let timer = Canceller::when(move || std::time::Instant::now() >= deadline);
        let _ = cancel::set_aside(|| timer.run(|| journal.store(self.bucket)));
    }

    fn bytes_of(&self, parts: &[Range<u64>]) -> u64 {
        let pages = parts.iter().map(|it| it.end - it.start).sum();
        self.segment.page_size().times(pages)
    }
}

/// Whether the store says that it no longer has an upload, or some of its parts.
fn is_lost(error: &Error) -> bool {
    matches!(error, Error::Io { action: "write", cause, .. } if cause.kind() == ErrorKind::NotFound)
}
