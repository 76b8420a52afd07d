//! A disk in memory that fails on demand and forgets what was not synced.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard};

use bytes::Bytes;

use super::{Access, Handle, Held, Lock, Storage};
use crate::locks::lock;

const SECTOR_BYTES: usize = 512;
const STALE: io::ErrorKind = io::ErrorKind::StaleNetworkFileHandle;

/// Operations are numbered from 0, counted from when the fault is set.
#[derive(Clone, Copy, Debug)]
pub enum Fault {
    /// This operation fails, and no other.
    Once(u64),
    /// From this operation on, whatever needs space fails.
    FullFrom(u64),
    /// This operation and all later ones fail.
    PowerCutAt(u64),
    /// This operation and all later ones find their file stale.
    StaleFrom(u64),
}

#[derive(Clone, Default)]
struct Inode {
    bytes: Vec<u8>,
    synced: Vec<u8>,
    unsynced_writes: Vec<(usize, Vec<u8>)>,
}

/// Removes one name, adds one, or does both at once.
#[derive(Clone)]
struct NameChange {
    removed: Option<PathBuf>,
    added: Option<(PathBuf, usize)>,
}

impl NameChange {
    fn apply(&self, names: &mut BTreeMap<PathBuf, usize>) {
        if let Some(path) = &self.removed {
            names.remove(path);
        }
        names.extend(self.added.clone());
    }
}

type Hook = Box<dyn FnOnce() + Send>;

#[derive(Default)]
struct State {
    folders: BTreeSet<PathBuf>,
    inodes: Vec<Inode>,
    names: BTreeMap<PathBuf, usize>,
    synced_names: BTreeMap<PathBuf, usize>,
    unsynced_changes: Vec<NameChange>,
    locked: BTreeSet<PathBuf>,
    operations: u64,
    fault: Option<Fault>,
    /// Syncs of paths that end like this do nothing.
    ignored_syncs: Option<&'static str>,
    sync_hook: Option<(&'static str, Hook)>,
    removal_hook: Option<Hook>,
    operation_hook: Option<(u64, Hook)>,
    /// Whether a file with no name left can no longer be read.
    is_remote: bool,
}

impl State {
    fn change_names(&mut self, removed: Option<&Path>, added: Option<(&Path, usize)>) {
        let change = NameChange {
            removed: removed.map(Path::to_owned),
            added: added.map(|(path, inode)| (path.to_owned(), inode)),
        };
        change.apply(&mut self.names);
        self.unsynced_changes.push(change);
    }

    fn ignores_sync(&self, path: &Path) -> bool {
        self.ignored_syncs
            .is_some_and(|ending| has_ending(path, ending))
    }

    fn inode_of(&self, path: &Path) -> io::Result<usize> {
        let inode = self.names.get(path).copied();
        inode.ok_or(io::ErrorKind::NotFound.into())
    }
}

#[derive(Clone, Default)]
pub struct SimulatedDisk(Arc<Mutex<State>>);

impl SimulatedDisk {
    pub fn set_fault(&self, fault: Option<Fault>) {
        let mut state = lock(&self.0);
        (state.fault, state.operations) = (fault, 0);
    }

    /// The operations since the fault was last set.
    pub fn operations(&self) -> u64 {
        lock(&self.0).operations
    }

    /// As if the product had no code to sync paths that end like this.
    pub fn ignore_syncs_of(&self, ending: Option<&'static str>) {
        lock(&self.0).ignored_syncs = ending;
    }

    /// Runs `hook` on the thread that next syncs a file whose name ends like this.
    pub fn before_next_sync_of(&self, ending: &'static str, hook: impl FnOnce() + Send + 'static) {
        lock(&self.0).sync_hook = Some((ending, Box::new(hook)));
    }

    /// Runs `hook` on the thread that next removes a log.
    pub fn before_next_removal_of_a_log(&self, hook: impl FnOnce() + Send + 'static) {
        lock(&self.0).removal_hook = Some(Box::new(hook));
    }

    /// Runs `hook` before the operation of this number, on its thread.
    pub fn before_operation(&self, number: u64, hook: impl FnOnce() + Send + 'static) {
        lock(&self.0).operation_hook = Some((number, Box::new(hook)));
    }

    /// As on NFS when another machine writes: an open file goes stale with its last name.
    pub fn make_remote(&self) {
        lock(&self.0).is_remote = true;
    }

    /// What the next process would find if this one were killed: everything, synced or not.
    pub fn after_kill(&self) -> Self {
        let state = lock(&self.0);
        Self(Arc::new(Mutex::new(State {
            folders: state.folders.clone(),
            inodes: state.inodes.clone(),
            names: state.names.clone(),
            synced_names: state.synced_names.clone(),
            unsynced_changes: state.unsynced_changes.clone(),
            ignored_syncs: state.ignored_syncs,
            ..State::default()
        })))
    }

    /// What a restart would find. Each unsynced sector and change of name survives or not.
    pub fn after_power_cut(&self, rng: &mut fastrand::Rng) -> Self {
        let state = lock(&self.0);
        let chance = [0.0, 0.5, 0.9, 1.0][rng.usize(..4)];
        let mut names = state.synced_names.clone();
        for change in &state.unsynced_changes {
            if rng.f64() < chance {
                change.apply(&mut names);
            }
        }
        let chance = [0.0, 0.5, 0.9, 1.0][rng.usize(..4)];
        let inodes = state.inodes.iter().map(|inode| {
            let mut bytes = inode.synced.clone();
            for (offset, sector) in &inode.unsynced_writes {
                if rng.f64() < chance {
                    overwrite(&mut bytes, *offset, sector);
                }
            }
            Inode {
                synced: bytes.clone(),
                bytes,
                unsynced_writes: Vec::new(),
            }
        });
        Self(Arc::new(Mutex::new(State {
            folders: state.folders.clone(),
            inodes: inodes.collect(),
            synced_names: names.clone(),
            names,
            ignored_syncs: state.ignored_syncs,
            ..State::default()
        })))
    }

    /// Changes a file behind the product's back.
    pub fn edit(&self, path: &Path, edit: impl FnOnce(&mut Vec<u8>)) {
        let mut state = lock(&self.0);
        let inode = state.inode_of(path).unwrap();
        let inode = &mut state.inodes[inode];
        edit(&mut inode.bytes);
        inode.synced = inode.bytes.clone();
    }

    fn begin(&self, needs_space: bool) -> io::Result<MutexGuard<'_, State>> {
        let mut state = lock(&self.0);
        let number = state.operations;
        if let Some((_, hook)) = state.operation_hook.take_if(|hook| hook.0 == number) {
            drop(state);
            hook();
            state = lock(&self.0);
        }
        state.operations += 1;
        match state.fault {
            Some(Fault::Once(at)) if number == at => Err(io::Error::other("injected fault")),
            Some(Fault::PowerCutAt(at)) if number >= at => Err(io::Error::other("no power")),
            Some(Fault::StaleFrom(at)) if number >= at => Err(STALE.into()),
            Some(Fault::FullFrom(at)) if number >= at && needs_space => {
                Err(io::ErrorKind::StorageFull.into())
            }
            _ => Ok(state),
        }
    }

    fn handle(&self, path: &Path, inode: usize) -> Box<dyn Handle> {
        let disk = self.clone();
        Box::new(SimulatedFile {
            disk,
            path: path.to_owned(),
            inode,
        })
    }
}

fn has_ending(path: &Path, ending: &str) -> bool {
    path.to_string_lossy().ends_with(ending)
}

fn overwrite(file: &mut Vec<u8>, offset: usize, bytes: &[u8]) {
    file.resize(file.len().max(offset + bytes.len()), 0);
    file[offset..][..bytes.len()].copy_from_slice(bytes);
}

impl Storage for SimulatedDisk {
    fn create_folder(&self, path: &Path) -> io::Result<()> {
        self.begin(true)?.folders.insert(path.to_owned());
        Ok(())
    }

    fn list(&self, folder: &Path) -> io::Result<Vec<OsString>> {
        let state = self.begin(false)?;
        state.folders.get(folder).ok_or(io::ErrorKind::NotFound)?;
        let names = state.names.keys();
        let names = names.filter_map(|path| path.strip_prefix(folder).ok());
        Ok(names.map(OsString::from).collect())
    }

    fn resolve(&self, path: &Path) -> io::Result<PathBuf> {
        Ok(path.to_owned())
    }

    fn sync_folder(&self, path: &Path) -> io::Result<()> {
        let mut state = self.begin(false)?;
        if state.ignores_sync(path) {
            return Ok(());
        }
        state.synced_names = state.names.clone();
        state.unsynced_changes.clear();
        Ok(())
    }

    fn create(&self, path: &Path) -> io::Result<Box<dyn Handle>> {
        let mut state = self.begin(true)?;
        if state.names.contains_key(path) {
            return Err(io::ErrorKind::AlreadyExists.into());
        }
        let inode = state.inodes.len();
        state.inodes.push(Inode::default());
        state.change_names(None, Some((path, inode)));
        Ok(self.handle(path, inode))
    }

    fn create_temporary(&self, _folder: &Path) -> io::Result<Box<dyn Handle>> {
        drop(self.begin(true)?);
        Ok(Box::new(TemporaryFile(self.clone(), Mutex::default())))
    }

    fn link(&self, from: &Path, to: &Path) -> io::Result<()> {
        let mut state = self.begin(true)?;
        let inode = state.inode_of(from)?;
        state.change_names(None, Some((to, inode)));
        Ok(())
    }

    fn open(&self, path: &Path, _access: Access) -> io::Result<Box<dyn Handle>> {
        Ok(self.handle(path, self.begin(false)?.inode_of(path)?))
    }

    fn rename(&self, from: &Path, to: &Path) -> io::Result<()> {
        let mut state = self.begin(false)?;
        let inode = state.inode_of(from)?;
        state.change_names(Some(from), Some((to, inode)));
        Ok(())
    }

    fn remove(&self, path: &Path) -> io::Result<()> {
        let hook = lock(&self.0)
            .removal_hook
            .take_if(|_| has_ending(path, ".log"));
        if let Some(hook) = hook {
            hook();
        }
        let mut state = self.begin(false)?;
        state.inode_of(path)?;
        state.change_names(Some(path), None);
        Ok(())
    }

    fn try_lock(&self, path: &Path) -> io::Result<Option<Lock>> {
        let is_free = self.begin(false)?.locked.insert(path.to_owned());
        Ok(is_free.then(|| Box::new(SimulatedLock(self.clone(), path.to_owned())) as Lock))
    }
}

struct SimulatedLock(SimulatedDisk, PathBuf);

impl Held for SimulatedLock {
    fn is_inherited(&self) -> bool {
        false
    }
}

impl Drop for SimulatedLock {
    fn drop(&mut self) {
        lock(&self.0.0).locked.remove(&self.1);
    }
}

struct SimulatedFile {
    disk: SimulatedDisk,
    path: PathBuf,
    inode: usize,
}

impl SimulatedFile {
    fn begin_reading(&self) -> io::Result<MutexGuard<'_, State>> {
        let state = self.disk.begin(false)?;
        if state.is_remote && !state.names.values().any(|&inode| inode == self.inode) {
            return Err(STALE.into());
        }
        Ok(state)
    }
}

impl Handle for SimulatedFile {
    fn len(&self) -> io::Result<u64> {
        Ok(self.begin_reading()?.inodes[self.inode].bytes.len() as u64)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let state = self.begin_reading()?;
        super::copy_at(&state.inodes[self.inode].bytes, offset, buffer)
    }

    fn write_at(&self, offset: u64, mut bytes: &[u8]) -> io::Result<()> {
        let inode = &mut self.disk.begin(true)?.inodes[self.inode];
        let mut offset = offset as usize;
        while !bytes.is_empty() {
            let (sector, rest) =
                bytes.split_at(bytes.len().min(SECTOR_BYTES - offset % SECTOR_BYTES));
            overwrite(&mut inode.bytes, offset, sector);
            inode.unsynced_writes.push((offset, sector.to_vec()));
            (offset, bytes) = (offset + sector.len(), rest);
        }
        Ok(())
    }

    fn sync(&self) -> io::Result<()> {
        let hook = lock(&self.disk.0)
            .sync_hook
            .take_if(|hook| has_ending(&self.path, hook.0));
        if let Some((_, hook)) = hook {
            hook();
        }
        // As on Linux, writes whose sync has failed can still be read, but are never tried again.
        let forget = |_: &io::Error| {
            let mut state = lock(&self.disk.0);
            if !matches!(state.fault, Some(Fault::PowerCutAt(_))) {
                state.inodes[self.inode].unsynced_writes.clear();
            }
        };
        let mut state = self.disk.begin(false).inspect_err(forget)?;
        if state.ignores_sync(&self.path) {
            return Ok(());
        }
        let inode = &mut state.inodes[self.inode];
        for (offset, sector) in inode.unsynced_writes.drain(..) {
            overwrite(&mut inode.synced, offset, &sector);
        }
        Ok(())
    }

    fn map(&self) -> io::Result<Bytes> {
        let mut bytes = vec![0; self.len()? as usize];
        self.read_at(0, &mut bytes)?;
        Ok(bytes.into())
    }
}

/// Fails as other files do, but nothing of it outlasts its handle.
struct TemporaryFile(SimulatedDisk, Mutex<Vec<u8>>);

impl Handle for TemporaryFile {
    fn len(&self) -> io::Result<u64> {
        Ok(lock(&self.1).len() as u64)
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        drop(self.0.begin(false)?);
        super::copy_at(&lock(&self.1), offset, buffer)
    }

    fn write_at(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        drop(self.0.begin(true)?);
        overwrite(&mut lock(&self.1), offset as usize, bytes);
        Ok(())
    }

    fn sync(&self) -> io::Result<()> {
        Ok(())
    }

    fn map(&self) -> io::Result<Bytes> {
        drop(self.0.begin(false)?);
        Ok(lock(&self.1).clone().into())
    }
}
