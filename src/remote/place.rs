//! The files under one URL.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::try_join_all;
use object_store::{GetOptions, GetRange};

use super::client::Client;
use super::failure::explained;
use super::runtime::{network, wait_for};
use super::transport::Patience;
use super::url::Url;
use crate::Result;
use crate::storage::{Folder, RangeReader, ReadReply, ReadRequest, failed};
use crate::sys::PerProcess;

/// For one range, with all its tries. A whole file may be much larger.
const TIME_LIMIT: Duration = Duration::from_secs(60);

#[derive(Clone)]
pub struct Place {
    pub(super) url: Url,
    client: Arc<PerProcess<Client>>,
}

impl Place {
    pub fn open(url: Url) -> Result<Self> {
        let client = Client::new(&url, Patience::READING);
        Ok(Self::with(
            client.map_err(failed("connect", url.as_path()))?,
            url,
        ))
    }

    pub(super) fn with(client: Client, url: Url) -> Self {
        let own = Arc::new(PerProcess::new());
        let Ok(_) = own.get(|| Ok::<_, std::convert::Infallible>(client));
        Self { url, client: own }
    }

    pub fn into_folder(self) -> Folder {
        let path = self.url.as_path().to_owned();
        Folder::remote(Arc::new(self), &path)
    }

    fn fetch(
        &self,
        request: &ReadRequest,
    ) -> impl Future<Output = io::Result<ReadReply>> + Send + use<> {
        let client = self
            .client
            .get(|| Client::new(&self.url, Patience::READING));
        let url = self.url.join(&request.file);
        let range = request.range.clone().map(GetRange::Bounded);
        let limit = TIME_LIMIT * if range.is_some() { 1 } else { 10 };
        let read = async move {
            let options = GetOptions::new().with_range(range);
            let reply = client?.get(&url, options).await?;
            let about = reply.meta.clone();
            let bytes = reply.bytes().await.map_err(explained)?;
            let time = || about.last_modified.timestamp().to_string();
            let version = format!("{} {}", about.size, about.e_tag.unwrap_or_else(time));
            Ok(ReadReply::new(bytes.into()).with_version(version))
        };
        async move {
            let network = network()?;
            let _turn = network.turns.acquire().await;
            tokio::time::timeout(limit, read).await.unwrap_or_else(|_| {
                let late = format!("the server took more than {} seconds", limit.as_secs());
                Err(io::Error::new(io::ErrorKind::TimedOut, late))
            })
        }
    }
}

impl RangeReader for Place {
    fn read(&self, request: &ReadRequest) -> io::Result<ReadReply> {
        wait_for(self.fetch(request))
    }

    /// One failure fails them all, so that it is not waited for once for each.
    fn read_many(&self, requests: &[ReadRequest]) -> Vec<io::Result<ReadReply>> {
        let each = Vec::from_iter(requests.iter().map(|request| self.fetch(request)).map(
            |fetch| async {
                match fetch.await {
                    // This error is about one file.
                    Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(Err(error)),
                    fetched => fetched.map(Ok),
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
