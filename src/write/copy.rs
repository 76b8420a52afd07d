//! Writing one state of an index to a new folder.

use super::folder::{remove_unlisted, start_copy, write_new_manifest};
use crate::pager::PageWriter;
use crate::progress::{Phase, Progress};
use crate::segment::{Fingerprint, Segment};
use crate::storage::{Folder, Lock};
use crate::store::files::{self, COPYING, LOCK, MANIFEST, NEW_MANIFEST};
use crate::store::log::{self, LogEntry};
use crate::store::manifest::Manifest;
use crate::store::{LiveSegment, State};
use crate::{Result, cancel};

/// Until it is finished, the folder is marked as an unfinished copy, and has no manifest.
pub struct NewCopy {
    folder: Folder,
    /// The segments so far: each one's number and fingerprint in the source, and its number here.
    copied: Vec<(u64, Fingerprint, u64)>,
    last_id: u64,
    is_finished: bool,
    _lock: Lock,
}

impl NewCopy {
    pub fn start(folder: Folder) -> Result<Self> {
        Ok(Self {
            _lock: start_copy(&folder)?,
            folder,
            copied: Vec::new(),
            last_id: 0,
            is_finished: false,
        })
    }

    /// Makes the folder an index with this state, and returns its size. After an error it may be
    /// called with a later state, and keeps the segments that both have.
    pub fn write(&mut self, state: &State, report: &dyn Fn(Progress)) -> Result<u64> {
        let mut segments = state.live_segments();
        let files = segments.iter().flat_map(LiveSegment::files);
        let total = files.map(|it| it.disk_bytes()).sum();
        let mut done = 0;
        for (id, segment) in segments.iter_mut().flat_map(LiveSegment::files_mut) {
            *id = self.write_segment(*id, segment, &mut |bytes| {
                done += bytes;
                report(Progress {
                    phase: Phase::Copying,
                    done,
                    total: Some(total),
                });
            })?;
        }
        let mut manifest = Manifest {
            generation: 1,
            inputs: state.inputs.clone(),
            ..state.manifest_of_copy(&segments)
        };
        for tier in state.fresh.tiers().iter().filter(|it| it.len() > 0) {
            let id = self.next_id();
            let bytes = log::of_documents(&tier.documents(), id);
            let file = self.folder.create(&files::log_name(id))?;
            file.write_at(0, &bytes)?;
            file.sync()?;
            manifest.logs.push(LogEntry::whole(id, &bytes));
        }
        manifest.next_id = self.next_id();

        write_new_manifest(&self.folder, &mut manifest)?;
        self.folder.sync()?;
        cancel::check()?;
        self.folder.rename(NEW_MANIFEST, MANIFEST)?;
        self.folder.sync()?;
        self.is_finished = true;
        remove_unlisted(&self.folder, &manifest)?;
        let log_bytes: u64 = manifest.logs.iter().map(|it| it.synced_bytes).sum();
        Ok(total + log_bytes + manifest.file_bytes)
    }

    fn next_id(&mut self) -> u64 {
        self.last_id += 1;
        self.last_id
    }

    /// Returns its number in the copy. `wrote` hears of its bytes.
    fn write_segment(
        &mut self,
        source_id: u64,
        segment: &Segment,
        wrote: &mut dyn FnMut(u64),
    ) -> Result<u64> {
        let source = (source_id, segment.fingerprint());
        if let Some(known) = self.copied.iter().find(|it| (it.0, it.1) == source) {
            wrote(segment.disk_bytes());
            return Ok(known.2);
        }
        let id = self.next_id();
        let file = self.folder.create(&files::segment_name(id))?;
        let page_bytes = segment.page_size().times(1);
        segment.copy_to(PageWriter::new(file, segment.page_size()), || {
            wrote(page_bytes);
            Ok(())
        })?;
        wrote(page_bytes);
        self.copied.push((source.0, source.1, id));
        Ok(id)
    }

    fn remove_files(&self) -> Result<()> {
        // In this order, whatever a crash leaves is still marked as an unfinished copy.
        self.folder.remove(MANIFEST)?;
        self.folder.sync()?;
        for name in files::segments_and_logs(&self.folder)? {
            self.folder.remove(&name)?;
        }
        self.folder.remove(NEW_MANIFEST)?;
        self.folder.sync()?;
        self.folder.remove(COPYING)?;
        self.folder.remove(LOCK)
    }
}

impl Drop for NewCopy {
    fn drop(&mut self) {
        if !self.is_finished
            && let Err(error) = self.remove_files()
        {
            ::log::warn!("a file that is no longer needed stays for now: {error}");
        }
    }
}
