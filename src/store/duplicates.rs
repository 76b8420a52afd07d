//! Finding the documents that a later one of the same name replaces.
//!
//! The hashes of all names are sorted together, and only the names whose hash repeats are read. So
//! the time is about linear in the documents, however many segments have them.

use roaring::RoaringBitmap;

use super::LiveSegment;
use crate::Result;
use crate::pager::Context;
use crate::sort::{Record, RecordSorter};
use crate::storage::{Spool, SpoolReader, Workspace};

/// Looking a name up reads a page, which takes as long as sorting so many hashes.
const HASHES_PER_LOOKUP: u64 = 100;
const NAMES_PREFETCHED: usize = 4096;

/// A document, under its name or the hash of that.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Keyed<K> {
    key: K,
    segment: u32,
    id: u32,
}

impl Record for Keyed<u32> {
    fn write(&self, spool: &mut Spool) -> Result<()> {
        spool.push(bytemuck::bytes_of(&[self.key, self.segment, self.id]))
    }

    fn read(reader: &mut SpoolReader) -> Result<Self> {
        let [key, segment, id] = bytemuck::pod_read_unaligned(reader.take(size_of::<[u32; 3]>())?);
        Ok(Self { key, segment, id })
    }
}

impl Record for Keyed<Vec<u8>> {
    fn write(&self, spool: &mut Spool) -> Result<()> {
        spool.push_blob(&self.key)?;
        spool.push(bytemuck::bytes_of(&[self.segment, self.id]))
    }

    fn read(reader: &mut SpoolReader) -> Result<Self> {
        let key = reader.blob()?.to_vec();
        let [segment, id] = bytemuck::pod_read_unaligned(reader.take(size_of::<[u32; 2]>())?);
        Ok(Self { key, segment, id })
    }

    fn heap_bytes(&self) -> usize {
        self.key.len().next_multiple_of(16) + 16
    }
}

/// For each segment, the live documents whose name a later live one has too. No name repeats among the
/// first `settled` segments.
pub fn replaced(
    segments: &[LiveSegment],
    settled: usize,
    workspace: &Workspace,
    cx: &mut Context,
) -> Result<Vec<RoaringBitmap>> {
    let mut replaced = vec![RoaringBitmap::new(); segments.len()];
    let new_documents: u64 = segments[settled..]
        .iter()
        .map(LiveSegment::live_documents)
        .sum();
    let (searched, sorted): (Vec<_>, Vec<_>) = (0..segments.len()).partition(|&number| {
        number < settled && segments[number].live_documents() / HASHES_PER_LOOKUP >= new_documents
    });

    for new in segments[settled..].iter().filter(|_| !searched.is_empty()) {
        for_each_name(new, &new.all_live(), cx, |_, name, cx| {
            for &number in &searched {
                replaced[number].extend(segments[number].find(&name, cx)?);
            }
            Ok(())
        })?;
    }

    let suspects = sharing_hashes(segments, &sorted, settled, workspace, cx)?;
    let mut names = RecordSorter::new(workspace);
    for (ids, segment) in suspects.iter().zip(0..) {
        for_each_name(&segments[segment as usize], ids, cx, |id, key, _| {
            names.push(Keyed { key, segment, id })
        })?;
    }
    let mut last: Option<Keyed<Vec<u8>>> = None;
    names.finish(|next| {
        if let Some(earlier) = last.take().filter(|it| it.key == next.key) {
            replaced[earlier.segment as usize].insert(earlier.id);
        }
        last = Some(next);
        Ok(())
    })?;
    Ok(replaced)
}

/// The live documents of the segments with these `numbers` whose hash a document that is not settled
/// has too.
fn sharing_hashes(
    segments: &[LiveSegment],
    numbers: &[usize],
    settled: usize,
    workspace: &Workspace,
    cx: &mut Context,
) -> Result<Vec<RoaringBitmap>> {
    let documents = |number: usize| segments[number].segment.documents();
    let dropped_bits = numbers
        .iter()
        .map(|&it| documents(it).dropped_hash_bits())
        .max();
    let mut hashes = RecordSorter::new(workspace);
    for &number in numbers {
        for entry in documents(number).name_hashes(dropped_bits.unwrap_or(0), cx) {
            let ((id, key), segment) = (entry?, number as u32);
            if segments[number].is_live(id) {
                hashes.push(Keyed { key, segment, id })?;
            }
        }
    }
    let mut suspects = vec![RoaringBitmap::new(); segments.len()];
    // Those of the current hash that are not yet suspects. The settled ones come first.
    let (mut waiting, mut last_key) = (Vec::new(), None);
    hashes.finish(|Keyed { key, segment, id }| {
        let repeats = last_key.replace(key) == Some(key);
        if !repeats {
            waiting.clear();
        }
        waiting.push((segment as usize, id));
        if repeats && segment as usize >= settled {
            waiting
                .drain(..)
                .for_each(|(segment, id)| suspects[segment].extend([id]));
        }
        Ok(())
    })?;
    Ok(suspects)
}

fn for_each_name(
    segment: &LiveSegment,
    ids: &RoaringBitmap,
    cx: &mut Context,
    mut visit: impl FnMut(u32, Vec<u8>, &mut Context) -> Result<()>,
) -> Result<()> {
    let documents = segment.segment.documents();
    for (id, number) in ids.iter().zip(0_usize..) {
        if number.is_multiple_of(NAMES_PREFETCHED) {
            cx.check_cancelled()?;
            let next = ids.range(id..).take(NAMES_PREFETCHED);
            cx.prefetch(next, |&id, cx| documents.name(id, cx))?;
        }
        visit(id, documents.name(id, cx)?, cx)?;
    }
    Ok(())
}

/// Adds `new` segments, in which each name replaces any before it. Returns how many were replaced.
pub fn append(
    segments: &mut Vec<LiveSegment>,
    new: Vec<LiveSegment>,
    workspace: &Workspace,
    cx: &mut Context,
) -> Result<u64> {
    let settled = segments.len();
    segments.extend(new);
    let each = replaced(segments, settled, workspace, cx)?;
    let removals = segments.iter_mut().zip(each);
    removals.map(|(segment, ids)| segment.remove(ids, cx)).sum()
}
