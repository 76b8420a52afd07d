//! Finding and reading the inputs of a load that are at URLs.

use std::collections::HashMap;
use std::io::{self, ErrorKind, Read};
use std::path::Path;
use std::sync::Arc;

use bytes::{Buf, Bytes};
use futures_util::stream::BoxStream;
use futures_util::{StreamExt, TryStreamExt};
use object_store::path::Path as Key;
use object_store::{GetOptions, GetRange, ObjectMeta, ObjectStore, ObjectStoreExt};

use super::client::{Client, Purpose};
use super::failure::explained;
use super::runtime::wait_for;
use super::url::{Kind, Url};
use crate::label::Stamp;

/// So many in a row, with no byte between them.
const MOST_CUTS: u32 = 3;
/// Each piece costs a switch between threads.
const PIECE_BYTES: usize = 256 << 10;

/// Keeps a client for each bucket or host.
#[derive(Default)]
pub struct Downloads(HashMap<String, Client>);

fn stamp_of(about: &ObjectMeta) -> Stamp {
    let modified = about.last_modified.timestamp_nanos_opt().unwrap_or(0) as u64;
    Stamp::from_fields([about.size, modified, modified, 0])
}

impl Downloads {
    fn find(&mut self, url: &Path) -> io::Result<(Url, Arc<dyn ObjectStore>)> {
        let url = Url::parse(url)?;
        if !self.0.contains_key(&url.origin) {
            self.0
                .insert(url.origin.clone(), Client::new(&url, Purpose::Reading)?);
        }
        let objects = Arc::clone(&self.0[&url.origin].objects);
        Ok((url, objects))
    }

    /// The object at a URL, with an empty path, or else those under it, with their paths within it.
    pub fn list(&mut self, url: &Path) -> io::Result<Vec<(String, Stamp)>> {
        let is_folder = url.as_os_str().as_encoded_bytes().ends_with(b"/");
        let (Url { kind, key, .. }, objects) = self.find(url)?;
        let is_folder = is_folder || key.as_ref().is_empty();
        if is_folder && kind == Kind::Web {
            let cause = "a web server cannot list a folder, so give the URL of each file";
            return Err(io::Error::new(ErrorKind::InvalidInput, cause));
        }
        wait_for(async move {
            if !is_folder {
                match objects.head(&key).await.map_err(explained) {
                    Err(error) if error.kind() == ErrorKind::NotFound && kind != Kind::Web => {}
                    about => return Ok(vec![(String::new(), stamp_of(&about?))]),
                }
            }
            let all: Vec<_> = objects
                .list(Some(&key))
                .try_collect()
                .await
                .map_err(explained)?;
            let within = |it: &ObjectMeta| {
                let rest = it
                    .location
                    .as_ref()
                    .get(key.as_ref().len()..)
                    .unwrap_or_default();
                (rest.trim_start_matches('/').to_owned(), stamp_of(it))
            };
            // Some tools store a folder as an empty object.
            let mut files = Vec::from_iter(all.iter().map(within));
            files.dedup_by(|next, folder| {
                let is_within = folder.1.bytes == 0 && Path::new(&next.0).starts_with(&folder.0);
                is_within.then(|| std::mem::swap(next, folder)).is_some()
            });
            files.retain(|it| !it.0.is_empty());
            match files.is_empty() {
                true => Err(io::Error::new(
                    ErrorKind::NotFound,
                    "there is nothing at or under this URL",
                )),
                false => Ok(files),
            }
        })
    }

    pub fn open(&mut self, url: &Path) -> io::Result<(Download, Stamp)> {
        let (Url { key, .. }, objects) = self.find(url)?;
        let (about, stream) = get(&objects, &key, None)?;
        let stamp = stamp_of(&about);
        let download = Download {
            objects,
            key,
            about,
            stream: Some(stream),
            received: 0,
            unread: Bytes::new(),
        };
        Ok((download, stamp))
    }
}

type Stream = BoxStream<'static, object_store::Result<Bytes>>;

fn get(
    objects: &Arc<dyn ObjectStore>,
    key: &Key,
    from: Option<u64>,
) -> io::Result<(ObjectMeta, Stream)> {
    let (objects, key) = (Arc::clone(objects), key.clone());
    wait_for(async move {
        let options = GetOptions::new().with_range(from.map(GetRange::Offset));
        let reply = objects.get_opts(&key, options).await.map_err(explained)?;
        Ok((reply.meta.clone(), reply.into_stream()))
    })
}

/// An object's bytes. Its connection may well be closed while a segment is built, so it goes on from
/// where it was.
pub struct Download {
    objects: Arc<dyn ObjectStore>,
    key: Key,
    about: ObjectMeta,
    stream: Option<Stream>,
    received: u64,
    unread: Bytes,
}

impl Download {
    /// Nothing, if the stream breaks before its next byte.
    fn next_piece(&mut self) -> io::Result<Vec<u8>> {
        let mut stream = match self.stream.take() {
            Some(stream) => stream,
            None => match get(&self.objects, &self.key, Some(self.received))? {
                (about, stream) if about == self.about => stream,
                _ => return Err(io::Error::other("it was replaced while it was read")),
            },
        };
        let piece;
        (piece, self.stream) = wait_for(async move {
            let mut piece = Vec::new();
            while piece.len() < PIECE_BYTES {
                match stream.next().await {
                    Some(Ok(bytes)) => piece.extend_from_slice(&bytes),
                    Some(Err(_)) | None => return Ok((piece, None)),
                }
            }
            Ok((piece, Some(stream)))
        })?;
        self.received += piece.len() as u64;
        Ok(piece)
    }
}

impl Read for Download {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut cuts = 0;
        while self.unread.is_empty() && self.received < self.about.size {
            if cuts > MOST_CUTS {
                let cause = format!("the server keeps breaking off at byte {}", self.received);
                return Err(io::Error::other(cause));
            }
            (self.unread, cuts) = (self.next_piece()?.into(), cuts + 1);
        }
        let len = buffer.len().min(self.unread.len());
        self.unread.copy_to_slice(&mut buffer[..len]);
        Ok(len)
    }
}
