//! The records that a plan puts aside: the files that it has found, and what is to be done for each.

use std::path::Path;

use super::checked::Held;
use super::{Change, MirrorReport};
use crate::Result;
use crate::input::current_file::Earlier;
use crate::label::Stamp;
use crate::sort::Record;
use crate::storage::{Spool, SpoolReader};
use crate::sys::as_path;

/// These sort by their resolved paths.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct OnDisk {
    pub key: Vec<u8>,
    pub root: usize,
    /// `None` for a file or folder that cannot be read.
    pub stamp: Option<Stamp>,
}

impl Record for OnDisk {
    fn write(&self, spool: &mut Spool) -> Result<()> {
        spool.push_blob(&self.key)?;
        [self.root as u64, self.stamp.is_some().into()].write(spool)?;
        self.stamp.unwrap_or_default().to_fields().write(spool)
    }

    fn read(reader: &mut SpoolReader) -> Result<Self> {
        let key = reader.blob()?.to_vec();
        let [root, has_stamp, fields @ ..] = <[u64; 6]>::read(reader)?;
        Ok(Self {
            key,
            root: root as usize,
            stamp: (has_stamp == 1).then(|| Stamp::from_fields(fields)),
        })
    }

    fn heap_bytes(&self) -> usize {
        self.key.len().next_multiple_of(16) + 16
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Reason {
    Is(Change),
    /// The file is as it was, but the index lacks some of its documents.
    HasGaps,
    /// Other records have taken some of its ids. That was looked into, and matters only if they go.
    MayRegainIds,
    /// It has been read as it is now, but the index has none of its records any more.
    HasLostIds,
}

const REASONS: [Reason; 6] = [
    Reason::Is(Change::Added),
    Reason::Is(Change::Changed),
    Reason::Is(Change::Removed),
    Reason::HasGaps,
    Reason::MayRegainIds,
    Reason::HasLostIds,
];

pub struct Task {
    pub reason: Reason,
    pub root: usize,
    pub name: Vec<u8>,
    /// Its resolved path, and the part of that within the root.
    pub path: Vec<u8>,
    pub within: Vec<u8>,
    pub earlier: Option<Earlier>,
    pub held: Held,
}

impl Task {
    pub fn removal(root: usize, name: &[u8]) -> Self {
        Self {
            reason: Reason::Is(Change::Removed),
            root,
            name: name.to_vec(),
            path: Vec::new(),
            within: Vec::new(),
            earlier: None,
            held: Held::default(),
        }
    }

    pub fn count(
        &self,
        has_filled_gaps: bool,
        report: &mut MirrorReport,
        on_change: &mut dyn FnMut(Change, &Path),
    ) {
        let change = match self.reason {
            Reason::Is(change) => change,
            Reason::HasLostIds if has_filled_gaps => Change::Added,
            _ if has_filled_gaps => Change::Changed,
            _ => return report.unchanged += 1,
        };
        *match change {
            Change::Added => &mut report.added,
            Change::Changed => &mut report.changed,
            Change::Removed => &mut report.removed,
        } += 1;
        on_change(change, as_path(&self.name));
    }

    pub fn write(&self, spool: &mut Spool) -> Result<()> {
        let reason = REASONS.iter().take_while(|&&it| it != self.reason).count();
        let earlier = self.earlier.unwrap_or_default();
        let Held { hash, live } = self.held;
        [
            reason as u64,
            self.root as u64,
            hash as u64,
            (hash >> 64) as u64,
            live,
        ]
        .write(spool)?;
        let has_earlier = self.earlier.is_some().into();
        [
            has_earlier,
            earlier.lineage,
            earlier.bytes,
            earlier.documents,
            earlier.has_gaps.into(),
        ]
        .write(spool)?;
        [&self.name, &self.path, &self.within]
            .into_iter()
            .try_for_each(|it| spool.push_blob(it))
    }

    pub fn read(reader: &mut SpoolReader) -> Result<Self> {
        let [reason, root, low, high, live] = Record::read(reader)?;
        let [has_earlier, lineage, bytes, documents, has_gaps] = Record::read(reader)?;
        let (hash, has_gaps) = (u128::from(high) << 64 | u128::from(low), has_gaps == 1);
        Ok(Self {
            reason: REASONS[reason as usize],
            root: root as usize,
            name: reader.blob()?.to_vec(),
            path: reader.blob()?.to_vec(),
            within: reader.blob()?.to_vec(),
            earlier: (has_earlier == 1).then_some(Earlier {
                lineage,
                bytes,
                hash,
                documents,
                has_gaps,
            }),
            held: Held { hash, live },
        })
    }
}
