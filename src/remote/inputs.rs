//! Finding the inputs of a load that are at URLs.

use std::collections::HashMap;
use std::io::{self, ErrorKind};
use std::path::Path;

use futures_util::TryStreamExt;
use object_store::ObjectMeta;

use super::client::Client;
use super::download::{Download, streamed};
use super::failure::{GIVEN_UP, explained};
use super::runtime::wait_for;
use super::transport::{Patience, UNKNOWN_SIZE, listed_key};
use super::url::{Kind, Url, key_of};
use crate::Result;
use crate::label::Stamp;
use crate::storage::failed;

/// Keeps a client for each bucket or host.
#[derive(Default)]
pub struct Downloads(HashMap<String, Client>);

fn stamp_of(about: &ObjectMeta) -> Stamp {
    let modified = about.last_modified.timestamp_nanos_opt().unwrap_or(0) as u64;
    let bytes = Some(about.size).filter(|&it| it != UNKNOWN_SIZE);
    Stamp::from_fields([bytes.unwrap_or(0), modified, modified, 0])
}

impl Downloads {
    fn client_for(&mut self, url: &Url) -> io::Result<Client> {
        if !self.0.contains_key(&url.origin) {
            let client = Client::new(url, Patience::READING)?;
            self.0.insert(url.origin.clone(), client);
        }
        Ok(self.0[&url.origin].clone())
    }

    /// The object at a URL, with an empty path, or else those under it, with their paths within it.
    /// An error beside a path is about that object alone.
    pub fn list(&mut self, written: &Path) -> Result<Vec<(String, io::Result<Stamp>)>> {
        let url = Url::parse_input(written)?;
        let client = self.client_for(&url);
        let client = client.map_err(failed("connect", url.as_path()))?;
        let alone = |found| Ok(vec![(String::new(), found)]);
        let written = written.as_os_str().as_encoded_bytes();
        let is_folder = written.ends_with(b"/") || url.path().is_empty();
        if url.kind == Kind::Web {
            if is_folder && !written.contains(&b'?') {
                let cause = "a web server cannot list a folder, so give the URL of each file";
                return alone(Err(io::Error::new(ErrorKind::InvalidInput, cause)));
            }
            return alone(look_up_on_web(&client, &url));
        }
        if !is_folder {
            match wait_for(client.get(&url, streamed().with_head(true))) {
                Err(error) if error.kind() == ErrorKind::NotFound => {}
                Err(error) => return Err(failed("read", url.as_path())(error)),
                Ok(reply) => return alone(Ok(stamp_of(&reply.meta))),
            }
        }
        let objects = list_under(client, &url).map_err(failed("list", url.as_path()))?;
        if objects.is_empty() {
            let cause = "there is nothing at or under this URL";
            return alone(Err(io::Error::new(ErrorKind::NotFound, cause)));
        }
        Ok(objects)
    }

    /// With `refuses_web_page`, a page that the server sends in the file's place is an error.
    pub fn open(&mut self, url: &Path, refuses_web_page: bool) -> io::Result<(Download, Stamp)> {
        let url = Url::parse_input(url)?;
        let mut download = Download::start(self.client_for(&url)?, url)?;
        if refuses_web_page && download.is_web_page()? {
            return Err(io::Error::other(
                "the server answers with a web page, and not with the file; give the address \
                 that downloads it",
            ));
        }
        let stamp = stamp_of(&download.about);
        Ok((download, stamp))
    }
}

fn look_up_on_web(client: &Client, url: &Url) -> io::Result<Stamp> {
    let reply = match wait_for(client.get(url, streamed().with_head(true))) {
        // A signed address is good only for GET, and some servers know nothing else.
        Err(error) if error.kind() != GIVEN_UP => wait_for(client.get(url, streamed())),
        reply => reply,
    };
    Ok(stamp_of(&reply?.meta))
}

fn list_under(client: Client, url: &Url) -> io::Result<Vec<(String, io::Result<Stamp>)>> {
    let prefix = key_of(url.path()).map_err(io::Error::other)?;
    let prefix_len = url.path().len() + usize::from(!url.path().is_empty());
    let mut listed: Vec<(String, Stamp)> = wait_for(async move {
        let listing = client.objects.list(Some(&prefix));
        let objects = listing.map_ok(|it| (listed_key(&it.location), stamp_of(&it)));
        objects.try_collect().await.map_err(explained)
    })?;
    // Some tools store a folder as an empty object, with a slash at its end or without.
    listed.retain(|(key, stamp)| stamp.bytes > 0 || !key.ends_with('/'));
    listed.dedup_by(|next, folder| {
        let rest = next.0.strip_prefix(&folder.0);
        let is_within = folder.1.bytes == 0 && rest.is_some_and(|it| it.starts_with('/'));
        if is_within {
            std::mem::swap(next, folder);
        }
        is_within
    });
    let objects = listed.into_iter().map(|(key, stamp)| {
        let within = key.get(prefix_len..).unwrap_or_default().to_owned();
        let found = match key_of(&key) {
            Ok(_) if key.ends_with('/') => Err("its key ends with a slash".to_owned()),
            readable => readable.map(|_| stamp),
        };
        (within, found.map_err(io::Error::other))
    });
    Ok(objects.collect())
}
