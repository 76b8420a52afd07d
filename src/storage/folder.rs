//! A folder and its files on some [`Storage`], with errors that name the path.

use std::ffi::OsString;
use std::io;
use std::num::NonZeroU64;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use bytes::Bytes;

use super::{
    Access, Counting, Disk, Flow, Handle, Lock, RangeReader, ReadReply, ReadRequest, Storage,
    starts_as_markup,
};
use crate::{Error, Result, memory};

pub fn failed<'a>(action: &'static str, path: &'a Path) -> impl FnOnce(io::Error) -> Error + 'a {
    // A remote read gives up when its call is cancelled.
    move |cause| match cause.get_ref().and_then(|it| it.downcast_ref()) {
        Some(Error::Cancelled) => Error::Cancelled,
        _ => Error::Io {
            path: path.to_owned(),
            action,
            cause,
        },
    }
}

#[derive(Clone)]
pub struct Folder {
    storage: Arc<dyn Storage>,
    path: PathBuf,
    /// What reads its files, if they are remote. The storage is then only for its siblings.
    reader: Option<Arc<dyn RangeReader>>,
    /// Its files and its siblings inherit this.
    pub counting: Counting,
}

impl Folder {
    pub fn new(storage: Arc<dyn Storage>, path: &Path) -> Self {
        Self {
            storage,
            path: path.to_owned(),
            reader: None,
            counting: Counting::default(),
        }
    }

    /// One whose files can only be opened, for reading. `path` stands for it in errors.
    pub fn remote(reader: Arc<dyn RangeReader>, path: &Path) -> Self {
        Self {
            reader: Some(reader),
            ..Self::new(Arc::new(Disk), path)
        }
    }

    pub fn reader(&self) -> Option<&Arc<dyn RangeReader>> {
        self.reader.as_ref()
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Another folder on the same storage.
    pub fn sibling(&self, path: &Path) -> Self {
        Self {
            counting: self.counting.clone(),
            ..Self::new(Arc::clone(&self.storage), path)
        }
    }

    pub fn is_same_as(&self, other: &Path) -> bool {
        let [own, other] = [&self.path, other].map(|path| self.storage.resolve(path).ok());
        own.is_some() && own == other
    }

    pub fn make(&self) -> Result<()> {
        let made = self.storage.create_folder(&self.path);
        made.map_err(failed("create the folder", &self.path))
    }

    pub fn list(&self) -> Result<Vec<OsString>> {
        let names = self.storage.list(&self.path);
        names.map_err(failed("list the folder", &self.path))
    }

    pub fn sync(&self) -> Result<()> {
        let synced = self.storage.sync_folder(&self.path);
        synced.map_err(failed("sync the folder", &self.path))
    }

    pub fn create(&self, name: &str) -> Result<File> {
        let path = self.path.join(name);
        let handle = self.storage.create(&path);
        let handle = handle.map_err(failed("create", &path))?;
        Ok(self.file(handle, path))
    }

    pub fn create_temporary(&self) -> Result<File> {
        let handle = self.storage.create_temporary(&self.path);
        let handle = handle.map_err(failed("create a temporary file", &self.path))?;
        Ok(File {
            is_temporary: true,
            ..self.file(handle, self.path.join("(temporary file)"))
        })
    }

    pub fn file(&self, handle: Box<dyn Handle>, path: PathBuf) -> File {
        File {
            handle,
            path,
            counting: self.counting.clone(),
            is_temporary: false,
        }
    }

    /// Gives the file at `from` a second name, in this folder.
    pub fn link(&self, from: &Path, name: &str) -> Result<()> {
        let linked = self.storage.link(from, &self.path.join(name));
        linked.map_err(failed("link", from))
    }

    /// The file of a reply that has all of it.
    pub fn received(&self, name: &str, reply: io::Result<ReadReply>) -> Result<File> {
        let path = self.path.join(name);
        let bytes = reply.map_err(failed("read", &path))?.bytes;
        if starts_as_markup(&bytes) {
            return Err(Error::NotAnIndex {
                path: self.path.clone(),
                cause: format!(
                    "the server answers with a web page, and not with {name}; give the address \
                     under which it serves the files as they are"
                ),
            });
        }
        Ok(self.file(Box::new(bytes), path))
    }

    /// A remote file is fetched whole.
    pub fn open(&self, name: &str, access: Access) -> Result<File> {
        if let Some(reader) = &self.reader {
            return self.received(name, reader.read(&ReadRequest::whole(name)));
        }
        let path = self.path.join(name);
        let handle = self.storage.open(&path, access);
        let handle = handle.map_err(failed("open", &path))?;
        Ok(self.file(handle, path))
    }

    pub fn rename(&self, from: &str, to: &str) -> Result<()> {
        let from = self.path.join(from);
        let renamed = self.storage.rename(&from, &self.path.join(to));
        renamed.map_err(failed("rename", &from))
    }

    /// Removes the file, if it is there.
    pub fn remove(&self, name: &str) -> Result<()> {
        let path = self.path.join(name);
        match self.storage.remove(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
            removed => removed.map_err(failed("remove", &path)),
        }
    }

    pub fn try_lock(&self, name: &str) -> Result<Option<Lock>> {
        let path = self.path.join(name);
        self.storage.try_lock(&path).map_err(failed("lock", &path))
    }
}

pub struct File {
    handle: Box<dyn Handle>,
    path: PathBuf,
    counting: Counting,
    is_temporary: bool,
}

impl File {
    fn count(&self, lasting: Flow, temporary: Flow, bytes: usize) {
        let flow = if self.is_temporary {
            temporary
        } else {
            lasting
        };
        self.counting.add(flow, bytes);
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn len(&self) -> Result<u64> {
        self.handle.len().map_err(failed("measure", &self.path))
    }

    /// Fills `buffer`. Callers know how long a file must be, so reaching its end is damage.
    pub fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.count(Flow::Read, Flow::TempRead, buffer.len());
        match self.handle.read_at(offset, buffer) {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
                let end = offset + buffer.len() as u64;
                let cause = format!("the file is truncated: it ends before byte {end}");
                Err(Error::damaged(&self.path, None, cause))
            }
            read => read.map_err(failed("read", &self.path)),
        }
    }

    pub fn read_ahead(&self, offset: u64, len: NonZeroU64) {
        self.handle.read_ahead(offset, len);
    }

    pub fn read_all(&self) -> Result<Vec<u8>> {
        let mut bytes = memory::zeroed(self.len()? as usize)?;
        self.read_at(0, &mut bytes)?;
        Ok(bytes)
    }

    pub fn write_at(&self, offset: u64, bytes: &[u8]) -> Result<()> {
        let written = self.handle.write_at(offset, bytes);
        written.map_err(failed("write", &self.path))?;
        self.count(Flow::Written, Flow::TempWritten, bytes.len());
        Ok(())
    }

    /// A temporary file is gone after a crash anyway.
    pub fn sync(&self) -> Result<()> {
        if self.is_temporary {
            return Ok(());
        }
        self.handle.sync().map_err(failed("sync", &self.path))
    }

    /// All the bytes of a file that is written no more, and is not empty.
    pub fn map(self) -> Result<Bytes> {
        let bytes = self.handle.map().map_err(failed("map", &self.path))?;
        self.count(Flow::Read, Flow::TempMapped, bytes.len());
        Ok(bytes)
    }
}
