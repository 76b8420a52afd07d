//! The file beside an unfinished upload that says which parts have arrived, so that any later
//! publisher can go on.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::bucket::Bucket;
use crate::Result;

pub const JOURNAL_ENDING: &str = ".upload";

/// Google's store and R2 refuse to change one object more than once a second.
const LEAST_INTERVAL: Duration = Duration::from_millis(1100);

pub struct Journal {
    name: String,
    pub upload: String,
    /// The id of each part so far.
    pub parts: Vec<String>,
    stored_parts: Option<usize>,
    last_change: Option<Instant>,
}

impl Journal {
    /// For a new upload of the file with this name. Nothing is stored yet.
    pub fn new(file: &str, upload: String) -> Self {
        Self {
            name: format!("{file}{JOURNAL_ENDING}"),
            upload,
            parts: Vec::new(),
            stored_parts: None,
            last_change: None,
        }
    }

    pub fn read(bucket: &Bucket, file: &str) -> Result<Option<Self>> {
        let Some((bytes, _)) = bucket.get(&format!("{file}{JOURNAL_ENDING}"))? else {
            return Ok(None);
        };
        let text = String::from_utf8_lossy(&bytes);
        let mut lines = text.lines().map(String::from);
        let Some(upload) = lines.next() else {
            return Ok(None);
        };
        let parts = Vec::from_iter(lines);
        Ok(Some(Self {
            stored_parts: Some(parts.len()),
            parts,
            // Its last writer may have only just stopped.
            last_change: Some(Instant::now()),
            ..Self::new(file, upload)
        }))
    }

    /// Starts over with another upload of the same file.
    pub fn restart(&mut self, upload: String) {
        self.upload = upload;
        self.parts.clear();
        self.stored_parts = None;
    }

    fn time_to_wait(&self) -> Duration {
        let elapsed = self.last_change.map_or(LEAST_INTERVAL, |it| it.elapsed());
        LEAST_INTERVAL.saturating_sub(elapsed)
    }

    /// Does nothing if it is too soon.
    pub fn store_if_due(&mut self, bucket: &Bucket) -> Result<()> {
        if !self.time_to_wait().is_zero() {
            return Ok(());
        }
        self.store(bucket)
    }

    pub fn store(&mut self, bucket: &Bucket) -> Result<()> {
        if self.stored_parts == Some(self.parts.len()) {
            return Ok(());
        }
        std::thread::sleep(self.time_to_wait());
        let lines = std::iter::once(&self.upload).chain(&self.parts);
        let text = String::from_iter(lines.map(|it| format!("{it}\n")));
        let stored = bucket.put(&self.name, text.into());
        self.last_change = Some(Instant::now());
        stored?;
        self.stored_parts = Some(self.parts.len());
        Ok(())
    }

    /// Has the store drop the upload's parts, if it still has them.
    pub fn abort_upload(&self, bucket: &Bucket, file: &str) {
        let store = Arc::clone(&bucket.parts);
        let key = bucket.key_of(file);
        let upload = self.upload.clone();
        let abort = async move { store.abort_multipart(&key, &upload).await };
        // It may have been finished, or have expired.
        let _ = bucket.call("delete", file, abort);
    }
}

/// Drops an unfinished upload of the file with this name, and its journal.
pub fn abandon(bucket: &Bucket, file: &str) -> Result<()> {
    if let Some(journal) = Journal::read(bucket, file)? {
        journal.abort_upload(bucket, file);
    }
    delete(bucket, file)
}

pub fn delete(bucket: &Bucket, file: &str) -> Result<()> {
    bucket.delete(&format!("{file}{JOURNAL_ENDING}"))
}
