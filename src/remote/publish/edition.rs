//! One change of a published index: from what the store has, through uploads, to the switch.
//!
//! A file's number is a hash of its content. So publishers who pick the same name have the same bytes
//! for it, and a file that is there need not be sent.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::io::ErrorKind;
use std::time::{Duration, SystemTime};

use object_store::PutMode;
use xxhash_rust::xxh3::xxh3_64;

use super::PublishReport;
use super::bucket::Bucket;
use super::journal::{self, JOURNAL_ENDING};
use super::upload::Upload;
use crate::fresh::FreshDocument;
use crate::progress::{Phase, Progress};
use crate::store::LiveSegment;
use crate::store::files::{self, MANIFEST};
use crate::store::history::{History, MOST_SESSIONS, Relation};
use crate::store::log::{self, LogEntry};
use crate::store::manifest::{Manifest, Retired};
use crate::{Error, Result};

pub struct Edition<'a> {
    bucket: &'a Bucket,
    /// What readers see now, and the condition under which it may be replaced.
    pub current: Option<Manifest>,
    condition: PutMode,
    sizes: HashMap<String, u64>,
    /// Numbers that no further file may have.
    taken: HashSet<u64>,
    report: PublishReport,
}

fn now() -> u64 {
    SystemTime::UNIX_EPOCH
        .elapsed()
        .unwrap_or_default()
        .as_millis() as u64
}

impl<'a> Edition<'a> {
    pub fn start(bucket: &'a Bucket) -> Result<Self> {
        let (current, condition) = match bucket.get(MANIFEST)? {
            Some((bytes, condition)) => {
                let path = bucket.place.url.as_path().join(MANIFEST);
                (Some(Manifest::decode(&bytes, &path)?), condition)
            }
            None => (None, PutMode::Create),
        };
        let doomed = current
            .iter()
            .flat_map(|it| &it.retired)
            .filter(|it| it.is_doomed);
        Ok(Self {
            bucket,
            taken: doomed.map(|it| it.id).collect(),
            current,
            condition,
            // After the manifest, so that a file which is missing from one is doomed in the other.
            sizes: bucket.list()?,
            report: PublishReport::default(),
        })
    }

    /// Fails if the store has commits that an index with this history lacks, and should not replace.
    pub fn check_nothing_is_lost(&self, own: &History) -> Result<()> {
        let Some(Manifest { history, .. }) = &self.current else {
            return Ok(());
        };
        let cause = match own.relation_to(history) {
            Relation::Includes => return Ok(()),
            Relation::Forgotten => format!(
                "it may have commits that this copy lacks: the copy has had over {MOST_SESSIONS} \
                 writers since, and no longer knows"
            ),
            _ if history.was_built_at_url => {
                "it has commits that this index lacks, made there or in another copy".into()
            }
            Relation::Lacks => {
                "it has commits from another copy of this index, which this copy lacks".into()
            }
            Relation::Unrelated => return Ok(()),
        };
        let path = self.bucket.place.url.as_path().to_owned();
        Err(Error::Diverged { path, cause })
    }

    /// Gives `next` the mark of commits that were made at this URL, if it keeps those.
    pub fn pass_on_history(&self, next: &mut History) {
        next.was_built_at_url =
            self.current
                .as_ref()
                .is_some_and(|Manifest { history, .. }| {
                    history.was_built_at_url && next.relation_to(history) == Relation::Includes
                });
    }

    /// Warns if `next` drops documents of an index whose commits cannot be compared with its own.
    pub fn warn_of_unknown_history(&self, next: &Manifest) {
        let Some(current) = self.current.as_ref().filter(|it| it.history.is_unknown()) else {
            return;
        };
        let kept = next.file_names();
        if !current.file_names().iter().all(|it| kept.contains(it)) {
            ::log::warn!(
                "{}: it was written in an older format, which kept no history, so it is replaced \
                 without a check that this index has all its commits",
                self.bucket.place.url
            );
        }
    }

    fn number_for(&mut self, content: &[u8]) -> u64 {
        // Far above those of a folder's files, and far below the limit.
        let mut number = (xxh3_64(content) >> 4) | 1 << 60;
        while !self.taken.insert(number) {
            number += 1;
        }
        number
    }

    /// Whether the store has all segments of a manifest, and will keep them.
    pub fn has_segments_of(&self, manifest: &Manifest) -> bool {
        manifest.segment_files().all(|it| {
            let bytes = it.fingerprint.page_size.times(it.fingerprint.pages);
            !self.taken.contains(&it.id)
                && self.sizes.get(&files::segment_name(it.id)) == Some(&bytes)
        })
    }

    /// Sends the segments that the store lacks, and gives all their numbers there.
    pub fn upload(
        &mut self,
        segments: &mut [LiveSegment],
        report: &dyn Fn(Progress),
    ) -> Result<()> {
        let mut missing = Vec::new();
        for (id, segment) in segments.iter_mut().flat_map(LiveSegment::files_mut) {
            // The header has a digest of all the other pages.
            let header = segment.stored_bytes(0..1)?;
            *id = self.number_for(&header);
            while let Some(&size) = self.sizes.get(&files::segment_name(*id))
                && size != segment.disk_bytes()
            {
                *id = self.number_for(&header);
            }
            match self.sizes.contains_key(&files::segment_name(*id)) {
                true => self.report.kept += 1,
                false => missing.push((*id, segment)),
            }
        }
        let (mut done, total) = (0, missing.iter().map(|it| it.1.disk_bytes()).sum());
        for (id, segment) in missing {
            Upload::new(self.bucket, id, segment).run(&mut |bytes, is_new| {
                self.report.uploaded_bytes += bytes * u64::from(is_new);
                done = u64::min(total, done + bytes);
                let (phase, total) = (Phase::Uploading, Some(total));
                report(Progress { phase, done, total });
            })?;
            self.report.uploaded += 1;
        }
        Ok(())
    }

    /// Sends these documents as a log of one commit.
    pub fn upload_log(&mut self, documents: Vec<FreshDocument>) -> Result<Option<LogEntry>> {
        if documents.is_empty() {
            return Ok(None);
        }
        let id = self.number_for(&log::of_documents(&documents, 0));
        let name = files::log_name(id);
        let bytes = log::of_documents(&documents, id);
        let entry = LogEntry::whole(id, &bytes);
        if self.sizes.get(&name) == Some(&entry.synced_bytes) {
            self.report.kept += 1;
        } else {
            self.bucket.put(&name, bytes)?;
            self.report.uploaded += 1;
            self.report.uploaded_bytes += entry.synced_bytes;
        }
        Ok(Some(entry))
    }

    pub fn report(&self) -> PublishReport {
        self.report
    }

    /// The files that `next` does not list. One is doomed by the switch that comes before its
    /// deletion, so a publisher who counts on it either sees that or fails its own switch.
    fn retired_beside(&self, next: &Manifest, grace: Duration) -> Vec<Retired> {
        let listed = HashSet::<String>::from_iter(next.file_names());
        let names = self
            .sizes
            .keys()
            .map(|it| it.strip_suffix(JOURNAL_ENDING).unwrap_or(it));
        let ids = BTreeSet::from_iter(
            names
                .filter(|&it| !listed.contains(it))
                .filter_map(files::id_of),
        );
        let known = self.current.iter().flat_map(|it| &it.retired);
        let known = HashMap::<u64, Retired>::from_iter(known.map(|it| (it.id, *it)));
        let (now, grace) = (now(), grace.as_millis());
        let retired = |id| {
            let (since, was_doomed) = known
                .get(&id)
                .map_or((now, false), |it| (it.since, it.is_doomed));
            let is_doomed = was_doomed || u128::from(now.saturating_sub(since)) >= grace;
            Retired {
                id,
                since,
                is_doomed,
            }
        };
        ids.into_iter().map(retired).collect()
    }

    /// Puts `next` in place, and deletes the files that have been out of use for the `grace` period.
    pub fn switch_to(mut self, mut next: Manifest, grace: Duration) -> Result<PublishReport> {
        next.retired = self.retired_beside(&next, grace);
        next.next_id = next_id(&next);
        next.generation = self.current.as_ref().map_or(0, |it| it.generation);
        if self.current.as_ref().map(Manifest::encode) != Some(next.encode()) {
            next.generation += 1;
            self.replace_manifest(next.encode())?;
        }
        let doomed = next.retired.iter().filter(|it| it.is_doomed);
        if let Err(error) = doomed.into_iter().try_for_each(|it| self.delete(it.id)) {
            log_left_over(&error);
        }
        Ok(self.report)
    }

    fn replace_manifest(&self, bytes: Vec<u8>) -> Result<()> {
        let condition = self.condition.clone();
        match self.bucket.put_if(MANIFEST, bytes.clone(), condition) {
            Err(error) if error.io_kind() == Some(ErrorKind::AlreadyExists) => {}
            put => return put,
        }
        // If the reply to a first try was lost, the second fails against the first.
        if self.bucket.get(MANIFEST)?.is_some_and(|it| it.0 == bytes) {
            return Ok(());
        }
        let path = self.bucket.place.url.as_path().to_owned();
        Err(Error::Conflict { path })
    }

    fn delete(&mut self, id: u64) -> Result<()> {
        for name in [files::segment_name(id), files::log_name(id)] {
            if self.sizes.contains_key(&format!("{name}{JOURNAL_ENDING}")) {
                journal::abandon(self.bucket, &name)?;
            }
            if self.sizes.contains_key(&name) {
                self.bucket.delete(&name)?;
                self.report.deleted += 1;
            }
        }
        Ok(())
    }
}

pub fn next_id(manifest: &Manifest) -> u64 {
    let ids = manifest.segment_files().map(|it| it.id);
    ids.chain(manifest.logs.iter().map(|it| it.id))
        .max()
        .unwrap_or(0)
        + 1
}

/// The switch has been made, so this is no reason to fail.
pub fn log_left_over(error: &Error) {
    ::log::warn!("a file that is no longer needed stays for now: {error}");
}
