//! From a set of pages to requests, and from the replies to checked pages.

use std::io::{self, ErrorKind};
use std::ops::Range;

use bytes::Bytes;

use super::wanted::Pages;
use super::{Key, Remote, RemoteFile, Wanted};
use crate::pager::Meter;
use crate::pager::format::unseal;
use crate::storage::{ReadReply, ReadRequest, failed};
use crate::sync::lock;
use crate::{Error, Result};

/// Fetching so many bytes between two pages costs less than a request does.
const LONGEST_GAP_BYTES: u64 = 32 << 10;
/// Several connections are faster than one.
const LONGEST_REQUEST_BYTES: u64 = 2 << 20;

/// Gives `keep` each wanted page and its run. Returns the replies for the `whole` files.
pub fn pages(
    remote: &Remote,
    mut wanted: Wanted,
    mut whole: Vec<ReadRequest>,
    meter: &mut Meter,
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
    // A file that has been copied over has a new version, but may well be the same.
    for is_last_try in [false, true] {
        files.retain(|(_, pages)| !pages.is_empty());
        let plans = Vec::from_iter(files.iter().map(|(file, pages)| Plan::new(file, pages)));
        let mut requests = Vec::from_iter(plans.iter().flat_map(Plan::requests));
        requests.append(&mut whole);
        if requests.is_empty() {
            break;
        }
        meter.record_round_trip(requests.len() as u64);
        let mut replies = remote.reader.read_many(&requests).into_iter();
        let received = plans
            .iter()
            .map(|plan| plan.receive(&mut replies, is_last_try));
        let received = received.collect::<Result<Vec<_>>>()?;
        whole_replies.extend(replies);
        for ((file, pages), received) in files.iter_mut().zip(received) {
            remote.cache.iter().for_each(|it| it.write(file, &received));
            for (page, bytes) in received {
                keep((file.number, page), bytes, pages.remove(&page).unwrap_or(1));
            }
        }
    }
    Ok(whole_replies)
}

/// The requests for one file.
struct Plan<'a> {
    file: &'a RemoteFile,
    wanted: &'a Pages,
    ranges: Vec<Range<u64>>,
    /// If this is not known, page 0 is fetched too. Another file's pages have right checksums.
    version: Option<String>,
}

impl<'a> Plan<'a> {
    fn new(file: &'a RemoteFile, wanted: &'a Pages) -> Self {
        let (version, bytes) = (lock(&file.version).clone(), |it| file.page_size.times(it));
        let mut ranges: Vec<Range<u64>> = Vec::from_iter(version.is_none().then_some(0..1));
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
            version,
        }
    }

    fn requests(&self) -> impl Iterator<Item = ReadRequest> {
        let bytes = |pages| self.file.page_size.times(pages);
        self.ranges.iter().map(move |pages| ReadRequest {
            file: self.file.name.clone(),
            range: Some(bytes(pages.start)..bytes(pages.end)),
        })
    }

    /// Takes its replies. Gives all wanted pages, or none if they must be asked for again.
    fn receive(
        &self,
        replies: &mut dyn Iterator<Item = io::Result<ReadReply>>,
        is_last_try: bool,
    ) -> Result<Vec<(u64, Bytes)>> {
        let (file, mut version, mut pages) = (self.file, self.version.clone(), Vec::new());
        let refusal = |cause| failed("read", &file.path)(cause);
        let replaced = || {
            let cause = "it is not the segment that the manifest lists";
            refusal(io::Error::new(ErrorKind::StaleNetworkFileHandle, cause))
        };
        let own = self.ranges.iter().map(|_| {
            replies
                .next()
                .unwrap_or(Err(ErrorKind::UnexpectedEof.into()))
        });
        let own = own.collect::<io::Result<Vec<_>>>().map_err(refusal)?;
        let version = version.get_or_insert_with(|| own[0].version.clone());
        if own.iter().any(|reply| reply.version != *version) {
            *lock(&file.version) = None;
            return (!is_last_try).then_some(pages).ok_or_else(replaced);
        }
        for (range, reply) in self.ranges.iter().zip(&own) {
            let mut each = reply.bytes.chunks_exact(file.page_size.bytes());
            for number in range.clone() {
                let damaged = |cause| Error::damaged(&file.path, Some(number), cause);
                let page = each
                    .next()
                    .ok_or_else(|| damaged("the file is truncated"))?;
                if number > 0 && !self.wanted.contains_key(&number) {
                    continue;
                }
                unseal(number, page).ok_or_else(|| damaged("the checksum does not match"))?;
                if number == 0 && !page[file.signature.0..].starts_with(&file.signature.1) {
                    return Err(replaced());
                }
                if self.wanted.contains_key(&number) {
                    pages.push((number, Bytes::copy_from_slice(page)));
                }
            }
        }
        *lock(&file.version) = Some(version.clone());
        Ok(pages)
    }
}
