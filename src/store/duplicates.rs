//! Finding the documents that a later one of the same name replaces.
//!
//! The hashes of all names are sorted together, and only the names whose hash repeats are read. So
//! the time is about linear in the documents, however many segments have them.

use std::sync::Arc;

use roaring::RoaringBitmap;

use super::Part;
use crate::pager::{Meter, Pool, read_ahead};
use crate::sort::{Record, RecordSorter};
use crate::storage::{Spool, SpoolReader, Workspace};
use crate::{Result, cancel};

/// Looking a name up reads a page, which takes as long as sorting so many hashes.
const HASHES_PER_LOOKUP: u64 = 100;
const NAMES_READ_AHEAD: usize = 4096;

/// A document, under its name or the hash of that.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Keyed<K> {
    key: K,
    part: u32,
    id: u32,
}

impl Record for Keyed<u32> {
    fn write(&self, spool: &mut Spool) -> Result<()> {
        spool.push(bytemuck::bytes_of(&[self.key, self.part, self.id]))
    }

    fn read(reader: &mut SpoolReader) -> Result<Self> {
        let [key, part, id] = bytemuck::pod_read_unaligned(reader.take(size_of::<[u32; 3]>())?);
        Ok(Self { key, part, id })
    }
}

impl Record for Keyed<Vec<u8>> {
    fn write(&self, spool: &mut Spool) -> Result<()> {
        spool.push_blob(&self.key)?;
        spool.push(bytemuck::bytes_of(&[self.part, self.id]))
    }

    fn read(reader: &mut SpoolReader) -> Result<Self> {
        let key = reader.blob()?.to_vec();
        let [part, id] = bytemuck::pod_read_unaligned(reader.take(size_of::<[u32; 2]>())?);
        Ok(Self { key, part, id })
    }

    fn heap_bytes(&self) -> usize {
        self.key.len().next_multiple_of(16) + 16
    }
}

/// For each part, the live documents whose name a later live one has too. No name repeats among the
/// first `settled` parts. This reads through `pool`, which should not be the queries'.
pub fn replaced(
    parts: &[Part],
    settled: usize,
    pool: &Arc<Pool>,
    workspace: &Workspace,
) -> Result<Vec<RoaringBitmap>> {
    let parts = Vec::from_iter(parts.iter().map(|it| it.with_pool(pool)));
    let mut replaced = vec![RoaringBitmap::new(); parts.len()];
    let new_documents: u64 = parts[settled..].iter().map(Part::live_documents).sum();
    let (searched, sorted): (Vec<_>, Vec<_>) = (0..parts.len()).partition(|&number| {
        number < settled && parts[number].live_documents() / HASHES_PER_LOOKUP >= new_documents
    });

    for new in parts[settled..].iter().filter(|_| !searched.is_empty()) {
        for_each_name(new, &new.all_live(), |_, name| {
            for &number in &searched {
                replaced[number].extend(parts[number].find(&name, &mut Meter::default())?);
            }
            Ok(())
        })?;
    }

    let suspects = sharing_hashes(&parts, &sorted, settled, workspace)?;
    let mut names = RecordSorter::new(workspace);
    for (ids, part) in suspects.iter().zip(0..) {
        for_each_name(&parts[part as usize], ids, |id, key| {
            names.push(Keyed { key, part, id })
        })?;
    }
    let mut last: Option<Keyed<Vec<u8>>> = None;
    names.finish(|next| {
        if let Some(earlier) = last.take().filter(|it| it.key == next.key) {
            replaced[earlier.part as usize].insert(earlier.id);
        }
        last = Some(next);
        Ok(())
    })?;
    Ok(replaced)
}

/// The live documents of the parts with these `numbers` whose hash a document that is not settled
/// has too.
fn sharing_hashes(
    parts: &[Part],
    numbers: &[usize],
    settled: usize,
    workspace: &Workspace,
) -> Result<Vec<RoaringBitmap>> {
    let documents = |number: usize| parts[number].segment.documents();
    let dropped_bits = numbers
        .iter()
        .map(|&it| documents(it).dropped_hash_bits())
        .max();
    let mut hashes = RecordSorter::new(workspace);
    for &number in numbers {
        for entry in documents(number).name_hashes(dropped_bits.unwrap_or(0)) {
            let ((id, key), part) = (entry?, number as u32);
            if parts[number].is_live(id) {
                hashes.push(Keyed { key, part, id })?;
            }
        }
    }
    let mut suspects = vec![RoaringBitmap::new(); parts.len()];
    // Those of the current hash that are not yet suspects. The settled ones come first.
    let (mut waiting, mut last_key) = (Vec::new(), None);
    hashes.finish(|Keyed { key, part, id }| {
        let repeats = last_key.replace(key) == Some(key);
        if !repeats {
            waiting.clear();
        }
        waiting.push((part as usize, id));
        if repeats && part as usize >= settled {
            waiting
                .drain(..)
                .for_each(|(part, id)| suspects[part].extend([id]));
        }
        Ok(())
    })?;
    Ok(suspects)
}

fn for_each_name(
    part: &Part,
    ids: &RoaringBitmap,
    mut visit: impl FnMut(u32, Vec<u8>) -> Result<()>,
) -> Result<()> {
    let (documents, meter) = (part.segment.documents(), &mut Meter::default());
    for (id, number) in ids.iter().zip(0_usize..) {
        if number.is_multiple_of(NAMES_READ_AHEAD) {
            cancel::check()?;
            let next = ids.range(id..).take(NAMES_READ_AHEAD);
            read_ahead(part.segment.remote(), next, meter, |&id, meter| {
                documents.name(id, meter)
            })?;
        }
        visit(id, documents.name(id, meter)?)?;
    }
    Ok(())
}

/// Adds `new` parts, in which each name replaces any before it. Returns how many were replaced.
pub fn append(
    parts: &mut Vec<Part>,
    new: Vec<Part>,
    pool: &Arc<Pool>,
    workspace: &Workspace,
) -> Result<u64> {
    let settled = parts.len();
    parts.extend(new);
    let each = replaced(parts, settled, pool, workspace)?;
    let removals = parts.iter_mut().zip(each);
    removals.map(|(part, ids)| part.remove(ids, pool)).sum()
}
