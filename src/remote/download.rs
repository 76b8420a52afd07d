//! Reading an input at a URL, across cuts of the connection.

use std::io::{self, ErrorKind, Read};

use bytes::{Buf, Bytes};
use futures_util::StreamExt;
use futures_util::stream::BoxStream;
use object_store::{Attribute, GetOptions, GetRange, GetResult, ObjectMeta};
use xxhash_rust::xxh3::Xxh3Default;

use super::client::Client;
use super::runtime::wait_for;
use super::transport::{Streamed, UNKNOWN_SIZE, is_html};
use super::url::Url;

/// So many in a row, with no new byte between them.
const MOST_CUTS: u32 = 8;
/// Each piece costs a switch between threads.
const PIECE_BYTES: usize = 256 << 10;

/// The options of a request whose reply is read as it comes.
pub fn streamed() -> GetOptions {
    let mut options = GetOptions::new();
    options.extensions.insert(Streamed);
    options
}

/// The bytes of one reply.
enum Body {
    Open(BoxStream<'static, object_store::Result<Bytes>>),
    Cut,
    Ended,
}

impl Body {
    fn of(reply: GetResult) -> Self {
        Self::Open(reply.into_stream())
    }

    /// Empty only if the body is no longer open.
    fn next_piece(&mut self) -> io::Result<Bytes> {
        let mut stream = match std::mem::replace(self, Self::Cut) {
            Self::Open(stream) => stream,
            closed => {
                *self = closed;
                return Ok(Bytes::new());
            }
        };
        let (piece, rest) = wait_for(async move {
            let mut piece = Vec::new();
            while piece.len() < PIECE_BYTES {
                match stream.next().await {
                    Some(Ok(bytes)) => piece.extend_from_slice(&bytes),
                    Some(Err(_)) => return Ok((piece, Self::Cut)),
                    None => return Ok((piece, Self::Ended)),
                }
            }
            Ok((piece, Self::Open(stream)))
        })?;
        *self = rest;
        Ok(piece.into())
    }
}

/// An object's bytes. Its connection may well be closed while a segment is built, so it goes on from
/// where it was.
pub struct Download {
    client: Client,
    url: Url,
    pub about: ObjectMeta,
    is_html: bool,
    body: Body,
    /// The length and the hash of all that has come so far.
    received: u64,
    hasher: Xxh3Default,
    unread: Bytes,
}

impl Download {
    pub fn start(client: Client, url: Url) -> io::Result<Self> {
        let reply = wait_for(client.get(&url, streamed()))?;
        let content_type = reply.attributes.get(&Attribute::ContentType);
        Ok(Self {
            client,
            url,
            about: reply.meta.clone(),
            is_html: content_type.is_some_and(|it| is_html(it)),
            body: Body::of(reply),
            received: 0,
            hasher: Xxh3Default::new(),
            unread: Bytes::new(),
        })
    }

    /// Whether the server calls it HTML, and it starts as HTML does. Nothing may have been read yet.
    pub fn is_web_page(&mut self) -> io::Result<bool> {
        Ok(self.is_html && crate::storage::starts_as_markup(self.fill()?))
    }

    fn has_ended(&self) -> bool {
        match self.about.size {
            UNKNOWN_SIZE => matches!(self.body, Body::Ended),
            size => self.received >= size,
        }
    }

    /// The bytes that have come and are unread: none only at the end.
    fn fill(&mut self) -> io::Result<&mut Bytes> {
        let mut cuts = 0;
        while self.unread.is_empty() && !self.has_ended() {
            let piece = match self.body {
                Body::Open(_) => self.body.next_piece()?,
                _ if cuts == MOST_CUTS => {
                    let cause = format!("the server keeps breaking off at byte {}", self.received);
                    return Err(io::Error::other(cause));
                }
                _ => {
                    cuts += 1;
                    self.resume()?
                }
            };
            self.received += piece.len() as u64;
            self.hasher.update(&piece);
            self.unread = piece;
        }
        Ok(&mut self.unread)
    }

    /// Asks for the rest, and returns any of it that has come already.
    fn resume(&mut self) -> io::Result<Bytes> {
        if self.about.size != UNKNOWN_SIZE {
            let rest = streamed().with_range(Some(GetRange::Offset(self.received)));
            match wait_for(self.client.get(&self.url, rest)) {
                Ok(reply) if reply.meta == self.about => {
                    self.body = Body::of(reply);
                    return Ok(Bytes::new());
                }
                Err(error) if error.kind() != ErrorKind::Unsupported => return Err(error),
                _ => {}
            }
        }
        self.start_over()
    }

    /// For a server that takes no range, or a replica with an ETag of its own. Only the bytes can
    /// then tell whether the object is the same.
    fn start_over(&mut self) -> io::Result<Bytes> {
        let reply = wait_for(self.client.get(&self.url, streamed()))?;
        let about = reply.meta.clone();
        let mut body = Body::of(reply);
        let mut hasher = Xxh3Default::new();
        let mut left = self.received;
        let mut piece = Bytes::new();
        while left > 0 && matches!(body, Body::Open(_)) {
            piece = body.next_piece()?;
            let known = piece.split_to(left.min(piece.len() as u64) as usize);
            hasher.update(&known);
            left -= known.len() as u64;
        }
        if left > 0 && matches!(body, Body::Cut) {
            return Ok(Bytes::new());
        }
        if left > 0 || hasher.digest128() != self.hasher.digest128() {
            return Err(io::Error::other("it was replaced while it was read"));
        }
        self.about = about;
        self.body = body;
        Ok(piece)
    }
}

impl Read for Download {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let unread = self.fill()?;
        let len = buffer.len().min(unread.len());
        unread.copy_to_slice(&mut buffer[..len]);
        Ok(len)
    }
}
