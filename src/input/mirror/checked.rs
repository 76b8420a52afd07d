//! Files that have been read and found to need nothing, although their stamps said that they might.
//!
//! An origin never changes, so without this a file that was only touched would be read at every run.
//! Each entry is a hash of a file's stamp and of what the index then had of it. So none can go stale
//! or do harm when damaged, and the file is no part of a commit.

use bytes::Bytes;
use xxhash_rust::xxh3::Xxh3Default;

use crate::Result;
use crate::input::InputOptions;
use crate::label::Stamp;
use crate::sort::{Record, RecordSorter};
use crate::storage::{Access, Folder, Spool, SpoolReader};
use crate::store::Store;
use crate::store::files::{CHECKED, NEW_CHECKED};

const WRITE_BYTES: usize = 64 << 10;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Entry([u8; 16]);

/// The index has `live` documents of a file, from when its content had this `hash`.
#[derive(Clone, Copy, Default)]
pub struct Held {
    pub hash: u128,
    pub live: u64,
}

impl Entry {
    pub fn new(path: &[u8], stamp: Stamp, options: &InputOptions, held: Held) -> Self {
        let Held { hash, live } = held;
        let mut hasher = Xxh3Default::new();
        for field in stamp
            .to_fields()
            .into_iter()
            .chain([live, path.len() as u64])
        {
            hasher.update(&field.to_le_bytes());
        }
        for bytes in [&hash.to_le_bytes(), path, &options.encode()] {
            hasher.update(bytes);
        }
        Self(hasher.digest128().to_le_bytes())
    }

    /// Says only that the file has been read. The index has no trace of that once other files have
    /// taken all its ids, and would take it for new.
    pub fn of_reading(path: &[u8], stamp: Stamp, options: &InputOptions) -> Self {
        Self::new(
            path,
            stamp,
            options,
            Held {
                hash: 0,
                live: u64::MAX,
            },
        )
    }
}

impl Record for Entry {
    fn write(&self, spool: &mut Spool) -> Result<()> {
        spool.push(&self.0)
    }

    fn read(reader: &mut SpoolReader) -> Result<Self> {
        Ok(Self(
            reader.take(16)?.first_chunk().copied().unwrap_or_default(),
        ))
    }
}

pub struct Checked {
    /// Sorted entries.
    stored: Bytes,
    /// Those that this run has used or added.
    current: Spool,
    pub has_news: bool,
}

impl Checked {
    pub fn read(store: &Store) -> Self {
        let file = store.folder.open(CHECKED, Access::Pread);
        Self {
            stored: file.and_then(|file| file.map()).unwrap_or_default(),
            current: store.workspace.spool(),
            has_news: false,
        }
    }

    fn is_stored(&self, entry: Entry) -> bool {
        self.stored.as_chunks().0.binary_search(&entry.0).is_ok()
    }

    pub fn has(&mut self, entry: Entry) -> Result<bool> {
        let is_stored = self.is_stored(entry);
        if is_stored {
            entry.write(&mut self.current)?;
        }
        Ok(is_stored)
    }

    pub fn add(&mut self, entry: Entry) -> Result<()> {
        self.has_news |= !self.is_stored(entry);
        entry.write(&mut self.current)
    }

    /// After a run that looked at everything, the entries that it had no use for go.
    pub fn write(self, store: &Store, is_complete: bool) -> Result<()> {
        if !self.has_news {
            return Ok(());
        }
        let (mut sorted, mut current) =
            (RecordSorter::new(&store.workspace), self.current.reader());
        while !current.is_done() {
            sorted.push(Entry::read(&mut current)?)?;
        }
        for entry in self.stored.as_chunks().0.iter().filter(|_| !is_complete) {
            sorted.push(Entry(*entry))?;
        }
        write_new(&store.folder, sorted)?;
        store.folder.rename(NEW_CHECKED, CHECKED)
    }
}

fn write_new(folder: &Folder, entries: RecordSorter<Entry>) -> Result<()> {
    folder.remove(NEW_CHECKED)?;
    let file = folder.create(NEW_CHECKED)?;
    let (mut buffer, mut written, mut last) = (Vec::new(), 0, None);
    entries.finish(|entry| {
        if last.replace(entry) != Some(entry) {
            buffer.extend(entry.0);
        }
        if buffer.len() == WRITE_BYTES {
            file.write_at(written, &buffer)?;
            written += buffer.drain(..).len() as u64;
        }
        Ok(())
    })?;
    file.write_at(written, &buffer)
}
