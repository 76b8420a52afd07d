//! Putting an index in object storage.

mod bucket;
mod edition;
mod journal;
mod shards;
#[cfg(test)]
mod tests;
mod upload;

use std::fmt;
use std::time::Duration;

use super::Url;
use crate::storage::CurrentPhase;
use crate::store::manifest::Manifest;
use crate::{Phase, Progress, Result, Snapshot};
use bucket::Bucket;
use edition::Edition;

/// What a [`Publisher`] did. The counts are of segments and logs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct PublishReport {
    /// Files that were sent.
    pub uploaded: u64,
    /// The bytes that were sent for them.
    pub uploaded_bytes: u64,
    /// Files that the store had already.
    pub kept: u64,
    /// Files that had been out of use for the grace period.
    pub deleted: u64,
}

/// Puts indexes at one `s3://`, `gs://` or `az://` URL.
///
/// It sends only what the store lacks, and then switches readers over in one step, so they always see
/// a whole index. After an interruption, the same call resumes the upload.
///
/// ```no_run
/// # fn main() -> sufdex::Result<()> {
/// use sufdex::{Index, remote::Publisher};
///
/// let local = Index::open_read_only("code.index")?;
/// Publisher::new("s3://bucket/code")?.publish(&local.snapshot())?;
///
/// let answer = Index::open_read_only("s3://bucket/code")?.count("spin_lock")?;
/// println!("{} hits in {} round trips", answer.value, answer.io.round_trips());
/// # Ok(())
/// # }
/// ```
#[must_use = "nothing is sent until `publish` is called"]
pub struct Publisher<'a> {
    bucket: Bucket,
    grace: Duration,
    is_forced: bool,
    on_progress: Box<dyn Fn(Progress) + Send + Sync + 'a>,
}

impl<'a> Publisher<'a> {
    /// Checks the URL and the store's settings. Nothing is sent yet.
    pub fn new(url: impl AsRef<str>) -> Result<Self> {
        Ok(Self::to(Bucket::open(Url::parse(url.as_ref().as_ref())?)?))
    }

    fn to(bucket: Bucket) -> Self {
        Self {
            bucket,
            grace: Duration::from_secs(24 * 3600),
            is_forced: false,
            on_progress: Box::new(|_| ()),
        }
    }

    /// How long to keep files that a newer version has replaced, so that readers of the older
    /// version can go on. The default is a day. The first [`publish`](Self::publish) after that
    /// time deletes them.
    pub fn grace(mut self, time: Duration) -> Self {
        self.grace = time;
        self
    }

    /// Whether [`publish`](Self::publish) replaces the index at the URL even if that loses commits.
    /// The default is no.
    pub fn force(mut self, is_forced: bool) -> Self {
        self.is_forced = is_forced;
        self
    }

    /// Calls `listener` as bytes are sent.
    pub fn on_progress(mut self, listener: impl Fn(Progress) + Send + Sync + 'a) -> Self {
        self.on_progress = Box::new(listener);
        self
    }

    /// Replaces the index at the URL with `index`.
    ///
    /// # Errors
    ///
    /// [`Error::Conflict`](crate::Error::Conflict) if another publisher finished first. Its index
    /// stays in place.
    ///
    /// [`Error::Diverged`](crate::Error::Diverged) if the URL has commits that `index` lacks, and
    /// that were made there or in another copy of `index`. Any other index is simply replaced.
    pub fn publish(&self, index: &Snapshot) -> Result<PublishReport> {
        let _phase = CurrentPhase::new(Phase::Uploading).enter();
        let mut bucket = self.bucket.clone();
        bucket.counting = index.state.store.folder.counting.clone();
        let mut edition = Edition::start(&bucket)?;
        if !self.is_forced {
            edition.check_nothing_is_lost(&index.state.history)?;
        }
        let mut manifest = self.upload(index, &mut edition)?;
        for tier in index.state.fresh.tiers() {
            manifest.logs.extend(edition.upload_log(tier.documents())?);
        }
        if !self.is_forced {
            edition.warn_of_unknown_history(&manifest);
        }
        edition.pass_on_history(&mut manifest.history);
        edition.switch_to(manifest, self.grace)
    }

    /// Sends the segments, and returns a manifest of them.
    fn upload(&self, index: &Snapshot, edition: &mut Edition) -> Result<Manifest> {
        let mut segments = index.state.live_segments();
        edition.upload(&mut segments, &self.on_progress)?;
        Ok(index.state.manifest_of_copy(&segments))
    }
}

impl fmt::Debug for Publisher<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut publisher = formatter.debug_struct("Publisher");
        publisher.field("url", &self.bucket.place.url.as_path());
        publisher.finish_non_exhaustive()
    }
}
