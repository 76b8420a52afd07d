//! Reading an index from somewhere other than a file system.

use std::io;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use crate::threads;

const MOST_THREADS: usize = 64;

/// Fetches the bytes of an index's files, from wherever they are. See
/// [`Options::open_with_reader`](crate::Options::open_with_reader).
///
/// sufdex checks all bytes, caches them, and asks for as many at once as it can. It does not try a
/// failed read again.
pub trait RangeReader: Send + Sync {
    /// Reads one range. The reply has fewer bytes only if the file ends within it. A file that does
    /// not exist is an error of the kind [`io::ErrorKind::NotFound`].
    fn read(&self, request: &ReadRequest) -> io::Result<ReadReply>;

    /// Reads several ranges concurrently, and returns one reply for each request, in the same
    /// order. One call counts as one *round trip*.
    ///
    /// The default starts up to 64 threads that call [`Self::read`], so override it if your client
    /// can batch requests.
    fn read_many(&self, requests: &[ReadRequest]) -> Vec<io::Result<ReadReply>> {
        threads::map_waiting(requests.iter().collect(), MOST_THREADS, |it| self.read(it))
    }
}

impl<R: RangeReader + ?Sized> RangeReader for Arc<R> {
    fn read(&self, request: &ReadRequest) -> io::Result<ReadReply> {
        R::read(self, request)
    }

    fn read_many(&self, requests: &[ReadRequest]) -> Vec<io::Result<ReadReply>> {
        R::read_many(self, requests)
    }
}

impl<R: RangeReader + ?Sized> RangeReader for Box<R> {
    fn read(&self, request: &ReadRequest) -> io::Result<ReadReply> {
        R::read(self, request)
    }

    fn read_many(&self, requests: &[ReadRequest]) -> Vec<io::Result<ReadReply>> {
        R::read_many(self, requests)
    }
}

/// What a [`RangeReader`] is asked for.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ReadRequest {
    /// The name of a file in the index's folder, such as `sufdex.manifest`.
    pub file: String,
    /// The bytes to read, which is never an empty range, or `None` for the whole file. Do not cache
    /// whole files: those are the ones that change.
    pub range: Option<Range<u64>>,
}

impl ReadRequest {
    pub(crate) fn whole(file: impl Into<String>) -> Self {
        Self {
            file: file.into(),
            range: None,
        }
    }
}

/// What a [`RangeReader`] has read.
#[derive(Clone, Debug)]
pub struct ReadReply {
    pub(crate) bytes: Vec<u8>,
    pub(crate) version: String,
}

impl ReadReply {
    /// A reply with these bytes.
    pub fn new(bytes: Vec<u8>) -> Self {
        Self {
            bytes,
            version: String::new(),
        }
    }

    /// Adds a value that changes whenever the file does, such as an ETag. Without one, sufdex
    /// cannot tell when another index is copied over one that it has open.
    pub fn with_version(mut self, version: impl Into<String>) -> Self {
        self.version = version.into();
        self
    }
}

/// Whether a path is the URL of an object store or a web server.
pub fn is_url(path: &Path) -> bool {
    let bytes = path.as_os_str().as_encoded_bytes();
    ["s3://", "gs://", "az://", "http://", "https://"]
        .iter()
        .any(|scheme| {
            let start = bytes.get(..scheme.len());
            start.is_some_and(|it| it.eq_ignore_ascii_case(scheme.as_bytes()))
        })
}

/// Whether a reply starts as HTML or XML does. No file of an index starts so.
pub fn starts_as_markup(reply: &[u8]) -> bool {
    let text = reply.strip_prefix(b"\xef\xbb\xbf").unwrap_or(reply);
    matches!(text.trim_ascii_start(), [b'<', next, ..] if next.is_ascii_alphabetic() || b"!?".contains(next))
}
