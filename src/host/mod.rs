//! Segments for a program that stores them itself, as the SQLite extension does.
//!
//! A *segment* is a run of bytes that never changes. It holds documents, which are numbered from 0, and
//! their index. The *host* keeps those bytes wherever it likes, and sees to names, removals and
//! transactions. It merges segments by writing their documents to a new one.
//!
//! ```
//! use sufdex::host::{Host, Source};
//! use sufdex::{Layout, Options, SearchOptions};
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let host = Host::new(&Options::new().layout(Layout::tiny()))?;
//! let mut writer = host.writer()?;
//! for text in ["banana", "cherry", "ananas"] {
//!     writer.add(text, "")?;
//! }
//! let written = writer.finish()?;
//!
//! let mut stored = vec![0; written.size()? as usize];
//! written.read_at(0, &mut stored)?;
//!
//! let segment = host.open("fruit", stored)?;
//! let search = SearchOptions::new().build(["ana"])?;
//! let last_first = segment.find(&search, 0..segment.document_count(), true)?;
//! assert_eq!(last_first.collect::<Result<Vec<_>, _>>()?, [2, 0]);
//! # Ok(())
//! # }
//! ```

mod segment;
mod source;
mod writer;

use std::fmt;
use std::path::Path;
use std::sync::Arc;

pub use segment::Segment;
pub use source::Source;
pub use writer::SegmentWriter;

use crate::starts::Starts;
use crate::storage::{Disk, Folder};
use crate::store::settings::Settings;
use crate::store::{Mode, Store};
use crate::{Error, Options, Result, threads};

/// Runs `work` so that it leaves the process as it was. Its queries use this thread alone, and so
/// start no shared pool of threads. Under `ulimit -v`, new [`Options`] do not limit malloc's arenas.
pub fn as_guest<T>(work: impl FnOnce() -> T) -> T {
    threads::as_guest(work)
}

/// What the segments of one host share: their options, a buffer pool and a memory budget. Clones are one.
#[derive(Clone)]
pub struct Host(Arc<Store>);

impl Host {
    /// The options that count are those for layout, folding, pages, the pool, memory, threads, temporary
    /// files and merging. A host's segments hold text, and have no fields.
    pub fn new(options: &Options) -> Result<Self> {
        let folder = Folder::new(Arc::new(Disk), Path::new(""));
        let settings = Settings::chosen(options, None, folder.path())?;
        options.check_memory()?;
        if settings.style.starts != Starts::Anywhere || !options.fields.is_empty() {
            return Err(Error::invalid(
                "a host's segments have no word starts, tokens, trees or fields",
            ));
        }
        let store = as_guest(|| Store::new(folder, options, settings, Mode::ReadOnly))?;
        Ok(Self(Arc::new(store)))
    }

    /// Starts a segment, in temporary files.
    pub fn writer(&self) -> Result<SegmentWriter> {
        SegmentWriter::new(&self.0)
    }

    /// Opens a segment, which errors call by this `name`. Its `source` is read only during calls, and
    /// only on the thread that makes them. Its pages stay in the pool for as long as it is open, so the
    /// bytes must not change meanwhile.
    pub fn open(&self, name: &str, source: impl Source + 'static) -> Result<Segment> {
        Segment::open(name, Box::new(source), &self.0)
    }

    /// Checks every byte of a segment, and that its index fits its text. Any thread may read `source`.
    pub fn verify(&self, name: &str, source: impl Source + 'static) -> Result<()> {
        let segment = self.open(name, source)?;
        let verify = || segment.stored.verify(&self.0.workspace);
        threads::on_new_pool(self.0.threads(threads::cores()), false, verify)?
    }

    /// Which segments the [merge policy](Options::merge_policy) would merge, given their sizes in bytes.
    /// Each group has the indices of two or more, and the smallest group is first. If `wants_fewest`, they
    /// become as few as their [largest size](Options::segment_bytes) allows.
    pub fn merges(&self, sizes: &[u64], wants_fewest: bool) -> Vec<Vec<usize>> {
        let planner = self.0.settings.planner();
        let sizes = Vec::from_iter(sizes.iter().map(|it| planner.largest.min(*it)));
        let mut groups = if wants_fewest {
            planner.compact(&sizes)
        } else {
            planner.settle(&sizes)
        };
        groups.retain(|it| it.members.len() > 1);
        groups.sort_by_key(|it| it.size);
        groups.into_iter().map(|it| it.members).collect()
    }
}

impl fmt::Debug for Host {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Host").finish_non_exhaustive()
    }
}
