//! What the index has of each file, and which of that a run removes.

use std::cmp::Ordering;
use std::collections::HashSet;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use bytes::Bytes;
use roaring::RoaringBitmap;

use super::roots::{Role, Root, Roots};
use crate::fresh::FreshDocument;
use crate::input::history::{Holder, holder_of, live_among};
use crate::input::paths::{name_of, sort_key};
use crate::label::{Origin, OriginKind};
use crate::pager::Context;
use crate::sort::{Record, RecordSorter};
use crate::storage::{Spool, SpoolReader};
use crate::store::State;
use crate::sys::as_path;
use crate::{Batch, Result, cancel};

/// Documents that follow each other in a segment. The number after the last segment's stands for the log.
#[derive(Clone)]
pub struct DocumentRun {
    segment: usize,
    ids: Range<u32>,
    /// How many of them are not removed.
    pub live: u64,
}

/// Calls `visit` with each run that has an origin and a live document.
pub fn for_each_run(
    state: &State,
    fresh: &[FreshDocument],
    mut visit: impl FnMut(DocumentRun, &Arc<Origin>) -> Result<()>,
) -> Result<()> {
    for (number, segment) in state.segments.iter().enumerate() {
        let cx = &mut state.store.scan_context();
        segment
            .segment
            .documents()
            .for_each_origin(cx, |ids, origin| {
                cancel::check()?;
                match live_among(segment, &ids) {
                    0 => Ok(()),
                    live => visit(
                        DocumentRun {
                            segment: number,
                            ids,
                            live,
                        },
                        origin,
                    ),
                }
            })?;
    }
    let mut ids = 0..0;
    for same in fresh.chunk_by(|a, b| a.label.origin == b.label.origin) {
        ids = ids.end..ids.end + same.len() as u32;
        let (segment, ids, live) = (state.segments.len(), ids.clone(), same.len() as u64);
        if let Some(origin) = &same[0].label.origin {
            visit(DocumentRun { segment, ids, live }, origin)?;
        }
    }
    Ok(())
}

/// A run of one file's documents. These sort by the file's resolved path.
pub struct Piece {
    pub key: Vec<u8>,
    pub run: DocumentRun,
    pub origin: Arc<Origin>,
}

impl Ord for Piece {
    fn cmp(&self, other: &Self) -> Ordering {
        self.key.cmp(&other.key)
    }
}

impl PartialOrd for Piece {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Piece {
    fn eq(&self, other: &Self) -> bool {
        self.key == other.key
    }
}

impl Eq for Piece {}

impl Record for Piece {
    fn write(&self, spool: &mut Spool) -> Result<()> {
        let DocumentRun { segment, ids, live } = &self.run;
        for number in [*segment as u64, ids.start.into(), ids.end.into(), *live] {
            spool.push_u64(number)?;
        }
        spool.push_blob(&self.origin.encode())
    }

    fn read(reader: &mut SpoolReader) -> Result<Self> {
        let run = DocumentRun {
            segment: reader.u64()? as usize,
            ids: reader.u64()? as u32..reader.u64()? as u32,
            live: reader.u64()?,
        };
        let origin = Origin::decode(reader.blob()?).expect("this process encoded it");
        Ok(Self::new(run, Arc::new(origin)))
    }

    fn heap_bytes(&self) -> usize {
        2 * size_of::<Origin>() + 4 * self.key.len()
    }
}

impl Piece {
    fn new(run: DocumentRun, origin: Arc<Origin>) -> Self {
        let key = sort_key(&origin.path);
        Self { key, run, origin }
    }
}

/// The index as a run sees it, and the documents that it is going to remove.
pub struct Stored {
    pub state: Arc<State>,
    fresh: Vec<FreshDocument>,
    /// For each segment.
    dropped: Vec<RoaringBitmap>,
    dropped_from_log: HashSet<Bytes>,
}

impl Stored {
    pub fn of(state: Arc<State>) -> Self {
        Self {
            fresh: state.fresh.documents(),
            dropped: vec![RoaringBitmap::new(); state.segments.len()],
            dropped_from_log: HashSet::new(),
            state,
        }
    }

    /// The pieces of the files that the roots of this run have, and that are `in_scope`.
    pub fn pieces(
        &self,
        roots: &Roots,
        in_scope: impl Fn(&Path) -> bool,
    ) -> Result<RecordSorter<Piece>> {
        let mut pieces = RecordSorter::new(&self.state.store.workspace);
        let spellings = spellings_of_new(roots);
        for_each_run(&self.state, &self.fresh, |run, origin| match origin.kind {
            OriginKind::File => {
                let owner = roots.owner_of(&origin.path).map(|it| roots.all[it].role);
                match owner.is_some_and(|role| role != Role::Idle)
                    && in_scope(as_path(&origin.path))
                {
                    true => pieces.push(Piece::new(run, Arc::clone(origin))),
                    false => Ok(()),
                }
            }
            OriginKind::Unrecorded if !spellings.is_empty() => {
                self.match_by_name(run, &spellings, &mut pieces)
            }
            _ => Ok(()),
        })?;
        Ok(pieces)
    }

    /// The first release kept no origins, so its documents are known by their names alone.
    fn match_by_name(
        &self,
        run: DocumentRun,
        spellings: &Spellings,
        pieces: &mut RecordSorter<Piece>,
    ) -> Result<()> {
        let segment = self.state.segments.get(run.segment);
        let mut current: Option<Piece> = None;
        for id in run
            .ids
            .filter(|&id| segment.is_none_or(|segment| segment.is_live(id)))
        {
            let name = match segment {
                Some(segment) => segment
                    .segment
                    .documents()
                    .name(id, &mut Context::default())?,
                None => self.fresh[id as usize].label.name.to_vec(),
            };
            let is_record_of = |piece: &&mut Piece| {
                let rest = name.strip_prefix(&piece.origin.name[..]);
                rest.is_some_and(|it| it.starts_with(b":")) && piece.run.ids.end == id
            };
            if let Some(piece) = current.as_mut().filter(is_record_of) {
                (piece.run.ids.end, piece.run.live) = (id + 1, piece.run.live + 1);
                continue;
            }
            let run = DocumentRun {
                segment: run.segment,
                ids: id..id + 1,
                live: 1,
            };
            let next = origin_by_name(&name, spellings).map(|it| Piece::new(run, Arc::new(it)));
            std::mem::replace(&mut current, next).map_or(Ok(()), |it| pieces.push(it))?;
        }
        current.map_or(Ok(()), |it| pieces.push(it))
    }

    pub fn drop_run(&mut self, run: &DocumentRun) {
        match self.dropped.get_mut(run.segment) {
            Some(dropped) => drop(dropped.insert_range(run.ids.clone())),
            None => {
                let documents = &self.fresh[run.ids.start as usize..run.ids.end as usize];
                (self.dropped_from_log).extend(documents.iter().map(|it| it.label.name.clone()));
            }
        }
    }

    /// Drops the document of this name, if it came from the file at `path`.
    pub fn drop_document(&mut self, name: &[u8], path: &[u8]) -> Result<()> {
        let is_own = |it: &Holder| it.origin.as_ref().is_some_and(|it| it.path == path);
        match holder_of(&self.state, name)?
            .filter(is_own)
            .map(|it| it.place)
        {
            Some(Some((segment, id))) => drop(self.dropped[segment].insert(id)),
            Some(None) => drop(self.dropped_from_log.insert(Bytes::copy_from_slice(name))),
            None => {}
        }
        Ok(())
    }

    /// The document of this name that is going to stay, unless a new one replaces it.
    pub fn staying(&self, name: &[u8]) -> Result<Option<Holder>> {
        Ok(
            holder_of(&self.state, name)?.filter(|holder| match holder.place {
                Some((segment, id)) => !self.dropped[segment].contains(id),
                None => !self.dropped_from_log.contains(name),
            }),
        )
    }

    pub fn drops_any(&self) -> bool {
        !self.dropped_from_log.is_empty() || self.dropped.iter().any(|it| !it.is_empty())
    }

    pub fn remove_dropped(&self, batch: &mut Batch) -> Result<()> {
        (self.dropped_from_log.iter()).try_for_each(|name| batch.remove(name))?;
        for (segment, dropped) in self.state.segments.iter().zip(&self.dropped) {
            batch.remove_stored(segment, &(dropped - &segment.removed.documents))?;
        }
        Ok(())
    }
}

/// The ways in which an earlier load may have spelt each root that is synced for the first time.
type Spellings<'a> = foldhash::HashMap<Vec<u8>, &'a Root>;

fn spellings_of_new(roots: &Roots) -> Spellings<'_> {
    let mut spellings = Spellings::default();
    for root in roots.all.iter().filter(|it| it.is_new) {
        let bare = root.name.strip_prefix(".").unwrap_or(&root.name);
        for spelling in [
            &root.name,
            bare,
            &Path::new(".").join(bare),
            &root.path,
            &root.resolved,
        ] {
            spellings.insert(name_of(spelling.components().as_path()).to_vec(), root);
        }
    }
    // A name such as `note-1` need not be that of a file in the current folder.
    spellings.remove(&b""[..]);
    spellings
}

/// An origin with just the name and the path of the file that a document of this name came from.
fn origin_by_name(name: &[u8], spellings: &Spellings) -> Option<Origin> {
    let is_end = |&at: &usize| name.get(at).is_none_or(|byte| b"/:".contains(byte));
    let ends = (1..=name.len()).rev().filter(is_end);
    let (len, root) = ends
        .filter_map(|len| Some((len, spellings.get(&name[..len])?)))
        .next()?;
    let path_to = |end: usize| [name_of(&root.resolved), &name[len..end]].concat();
    // A record has its number or its ID after a colon, which the name of a file may have too.
    let last_slash = memchr::memrchr(b'/', name).unwrap_or(0).max(len);
    let mut colons = memchr::memchr_iter(b':', &name[len..]).map(|at| len + at);
    let first_colon = colons.clone().find(|&at| at >= last_slash);
    let is_file = |&end: &usize| as_path(&path_to(end)).is_file();
    let end = Some(name.len())
        .filter(is_file)
        .or_else(|| colons.find(is_file))
        .or(first_colon);
    let end = end.unwrap_or(name.len());
    Some(Origin {
        name: name[..end].to_vec(),
        path: path_to(end),
        ..Origin::default()
    })
}
