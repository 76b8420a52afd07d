//! The files under one URL.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::try_join_all;
use object_store::path::Path as Key;
use object_store::{GetOptions, GetRange, ObjectMeta, ObjectStore};

use super::client::{Client, Purpose};
use super::failure::explained;
use super::runtime::{PerProcess, network, wait_for};
use super::url::Url;
use crate::Result;
use crate::storage::{Folder, RangeReader, ReadReply, ReadRequest, failed};

/// For one range, with all its tries. A whole file may be much larger.
const TIME_LIMIT: Duration = Duration::from_secs(60);
/// The client goes on after a cut by itself only if the server gives ETags.
const MOST_CUTS: u32 = 3;

#[derive(Clone)]
pub struct Place {
    pub(super) url: Url,
    client: Arc<PerProcess<Client>>,
}

impl Place {
    pub fn open(url: Url) -> Result<Self> {
        let client = Client::new(&url, Purpose::Reading);
        Ok(Self::with(
            client.map_err(failed("connect", url.as_path()))?,
            url,
        ))
    }

    pub(super) fn with(client: Client, url: Url) -> Self {
        let own = Arc::new(PerProcess::new());
        let _ = own.get(|| Ok(client));
        Self { url, client: own }
    }

    pub fn into_folder(self) -> Folder {
        let path = self.url.as_path().to_owned();
        Folder::remote(Arc::new(self), &path)
    }

    pub(super) fn objects(&self) -> io::Result<Arc<dyn ObjectStore>> {
        let client = self
            .client
            .get(|| Client::new(&self.url, Purpose::Reading))?;
        Ok(Arc::clone(&client.objects))
    }

    pub(super) fn key_of(&self, name: &str) -> Key {
        self.url.key.clone().join(name)
    }

    /// The bytes, and what the store says of the whole object.
    pub(super) fn fetch(
        &self,
        request: &ReadRequest,
    ) -> impl Future<Output = io::Result<(Vec<u8>, ObjectMeta)>> + Send + use<> {
        let (objects, key, range) = (
            self.objects(),
            self.key_of(&request.file),
            request.range.clone(),
        );
        let limit = TIME_LIMIT * if range.is_some() { 1 } else { 10 };
        async move {
            let (objects, network) = (objects?, network()?);
            let _turn = network.turns.acquire().await;
            let tries = async {
                let mut cuts = 0;
                loop {
                    let options =
                        GetOptions::new().with_range(range.clone().map(GetRange::Bounded));
                    let reply = objects.get_opts(&key, options).await?;
                    let about = reply.meta.clone();
                    match reply.bytes().await {
                        Err(_) if cuts < MOST_CUTS && about.e_tag.is_none() => cuts += 1,
                        bytes => return Ok((bytes?.into(), about)),
                    }
                }
            };
            let late = format!("the server took more than {} seconds", limit.as_secs());
            let replied = tokio::time::timeout(limit, tries).await;
            (replied.map_err(|_| io::Error::new(io::ErrorKind::TimedOut, late))?).map_err(explained)
        }
    }
}

fn reply_of((bytes, about): (Vec<u8>, ObjectMeta)) -> ReadReply {
    let tag = about
        .e_tag
        .unwrap_or_else(|| about.last_modified.timestamp().to_string());
    ReadReply::new(bytes).with_version(format!("{} {tag}", about.size))
}

impl RangeReader for Place {
    fn read(&self, request: &ReadRequest) -> io::Result<ReadReply> {
        wait_for(self.fetch(request)).map(reply_of)
    }

    /// One failure fails them all, so that it is not waited for once for each.
    fn read_many(&self, requests: &[ReadRequest]) -> Vec<io::Result<ReadReply>> {
        let each = Vec::from_iter(requests.iter().map(|request| self.fetch(request)).map(
            |fetch| async {
                match fetch.await {
                    // This error is about one file.
                    Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(Err(error)),
                    fetched => fetched.map(|it| Ok(reply_of(it))),
                }
            },
        ));
        wait_for(try_join_all(each)).unwrap_or_else(|error| {
            let (kind, cause) = (error.kind(), error.to_string());
            let copies = std::iter::repeat_with(|| io::Error::new(kind, cause.clone()));
            std::iter::once(error)
                .chain(copies)
                .take(requests.len())
                .map(Err)
                .collect()
        })
    }
}
