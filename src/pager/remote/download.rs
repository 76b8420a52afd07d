//! From a set of pages to requests, and from the replies to checked pages.

use std::io::{self, ErrorKind};
use std::ops::Range;

use bytes::Bytes;

use super::wanted::Pages;
use super::{Key, Remote, RemoteFile, Wanted};
use crate::locks::lock;
use crate::pager::Context;
use crate::pager::format::unseal;
use crate::storage::{Flow, ReadReply, ReadRequest, failed};
use crate::{Error, Result};

/// Fetching so many bytes between two pages costs less than a request does.
const LONGEST_GAP_BYTES: u64 = 32 << 10;
/// Several connections are faster than one.
const LONGEST_REQUEST_BYTES: u64 = 2 << 20;

/// How often each try asks for page 0. A reply of an unknown version comes from a file that has been
/// copied over, or from another replica, and a request cannot choose its replica.
const PROBES: [usize; 6] = [0, 4, 8, 16, 32, 64];
const MOST_VERSIONS: usize = 256;

/// Gives `keep` each wanted page and its run. Returns the replies for the `whole` files.
pub fn pages(
    remote: &Remote,
    mut wanted: Wanted,
    mut whole: Vec<ReadRequest>,
    cx: &mut Context,
    mut keep: impl FnMut(Key, Bytes, u64),
) -> Result<Vec<io::Result<ReadReply>>> {
    let mut files = Vec::from_iter(wanted.files.values_mut());
    for (file, pages) in &mut files {
        let cached = remote.cache.as_ref().map(|it| it.read(file, pages));
        for (page, bytes) in cached.unwrap_or_default() {
            let run = pages.remove(&page).unwrap_or(1);
            keep((file.number, page), bytes, run);
        }
    }
    let mut whole_replies = Vec::new();
    for probes in PROBES {
        files.retain(|(_, pages)| !pages.is_empty());
        let plans = Vec::from_iter(
            files
                .iter()
                .map(|(file, pages)| FileRequests::new(file, pages, probes)),
        );
        let mut requests = Vec::from_iter(plans.iter().flat_map(FileRequests::requests));
        requests.append(&mut whole);
        if requests.is_empty() {
            break;
        }
        cx.record_round_trip(requests.len() as u64);
        let mut replies = cx.enter(|| remote.reader.read_many(&requests)).into_iter();
        let received = plans.iter().map(|plan| plan.receive(&mut replies));
        let received = received.collect::<Result<Vec<_>>>()?;
        whole_replies.extend(replies);
        for ((file, pages), received) in files.iter_mut().zip(received) {
            remote.cache.iter().for_each(|it| it.write(file, &received));
            for (page, bytes) in received {
                keep((file.number, page), bytes, pages.remove(&page).unwrap_or(1));
            }
        }
    }
    match files.iter().find(|(_, pages)| !pages.is_empty()) {
        Some((file, _)) => Err(stale(file, "its ETag keeps changing")),
        None => Ok(whole_replies),
    }
}

fn stale(file: &RemoteFile, cause: &str) -> Error {
    failed("read", &file.path)(io::Error::new(ErrorKind::StaleNetworkFileHandle, cause))
}

/// The requests for one file.
struct FileRequests<'a> {
    file: &'a RemoteFile,
    wanted: &'a Pages,
    /// Those that start at page 0 come first.
    ranges: Vec<Range<u64>>,
}

impl<'a> FileRequests<'a> {
    /// Page 0 is asked for `probes` times, and at least once until a version of the file is known.
    fn new(file: &'a RemoteFile, wanted: &'a Pages, probes: usize) -> Self {
        let bytes = |pages| file.page_size.times(pages);
        let probes = probes.max(lock(&file.versions).is_empty().into());
        let mut ranges = vec![0..1; probes];
        for &page in wanted.keys() {
            match ranges.last_mut() {
                Some(last)
                    if bytes(page.saturating_sub(last.end)) <= LONGEST_GAP_BYTES
                        && bytes(page - last.start) < LONGEST_REQUEST_BYTES =>
                {
                    last.end = page + 1;
                }
                _ => ranges.push(page..page + 1),
            }
        }
        Self {
            file,
            wanted,
            ranges,
        }
    }

    fn requests(&self) -> impl Iterator<Item = ReadRequest> {
        let bytes = |pages| self.file.page_size.times(pages);
        self.ranges.iter().map(move |pages| ReadRequest {
            file: self.file.name.clone(),
            range: Some(bytes(pages.start)..bytes(pages.end)),
        })
    }

    /// Takes its replies. Leaves out the pages of a version whose page 0 has not been seen, since
    /// another file's pages have right checksums too.
    fn receive(
        &self,
        replies: &mut dyn Iterator<Item = io::Result<ReadReply>>,
    ) -> Result<Vec<(u64, Bytes)>> {
        let file = self.file;
        let mut pages = Vec::new();
        for range in &self.ranges {
            let reply = replies.next();
            let reply = reply.unwrap_or(Err(ErrorKind::UnexpectedEof.into()));
            let reply = reply.map_err(failed("read", &file.path))?;
            file.remote.counting.add(Flow::Read, reply.bytes.len());
            if range.start == 0 {
                self.admit_version_of(&reply)?;
            } else if !lock(&file.versions).contains(&reply.version) {
                continue;
            }
            for number in range.clone().filter(|it| self.wanted.contains_key(it)) {
                let page = self.checked_page(&reply, range.start, number)?;
                pages.push((number, Bytes::copy_from_slice(page)));
            }
        }
        pages.dedup_by_key(|page| page.0);
        Ok(pages)
    }

    /// For a reply that starts at page 0.
    fn admit_version_of(&self, reply: &ReadReply) -> Result<()> {
        let (offset, signature) = &self.file.signature;
        if !self.checked_page(reply, 0, 0)?[*offset..].starts_with(signature) {
            let cause = "it is not the segment that the manifest lists";
            return Err(stale(self.file, cause));
        }
        let mut versions = lock(&self.file.versions);
        if !versions.contains(&reply.version) {
            versions.truncate(MOST_VERSIONS - 1);
            versions.push_front(reply.version.clone());
        }
        Ok(())
    }

    /// Page `number`, from a reply that starts at page `first`.
    fn checked_page<'r>(&self, reply: &'r ReadReply, first: u64, number: u64) -> Result<&'r [u8]> {
        let damaged = |cause| Error::damaged(&self.file.path, Some(number), cause);
        let mut pages = reply.bytes.chunks_exact(self.file.page_size.bytes());
        let page = pages.nth((number - first) as usize);
        let page = page.ok_or_else(|| damaged("the file is truncated"))?;
        unseal(number, page).ok_or_else(|| damaged("the checksum does not match"))?;
        Ok(page)
    }
}
