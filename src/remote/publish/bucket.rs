//! The calls with which a publisher reads and changes the files under its URL.

use std::collections::HashMap;
use std::io::{self, ErrorKind};
use std::sync::Arc;

use object_store::multipart::MultipartStore;
use object_store::path::Path as Key;
use object_store::{Attribute, GetOptions, ObjectStoreExt, PutMode, PutOptions, UpdateVersion};

use crate::remote::client::Client;
use crate::remote::failure::explained;
use crate::remote::runtime::wait_for;
use crate::remote::transport::{Patience, listed_key};
use crate::remote::url::key_of;
use crate::remote::{Place, Url};
use crate::storage::{Counting, Flow, failed};
use crate::{Error, Result};

#[derive(Clone)]
pub struct Bucket {
    pub place: Place,
    writer: Client,
    pub parts: Arc<dyn MultipartStore>,
    prefix: Key,
    pub counting: Counting,
}

impl Bucket {
    pub fn open(url: Url) -> Result<Self> {
        let writer =
            Client::new(&url, Patience::WRITING).map_err(failed("connect", url.as_path()))?;
        Self::with(Place::open(url)?, writer)
    }

    pub fn with(place: Place, writer: Client) -> Result<Self> {
        let Some(parts) = writer.parts.clone() else {
            return Err(Error::invalid(format!(
                "{}: a web server can only be read; publish to s3://, gs:// or az://, or serve the \
                 index's folder as it is",
                place.url
            )));
        };
        Ok(Self {
            prefix: key_of(place.url.path()).map_err(Error::invalid)?,
            place,
            writer,
            parts,
            counting: Counting::default(),
        })
    }

    pub fn key_of(&self, name: &str) -> Key {
        self.prefix.clone().join(name)
    }

    /// Waits for a call about the file of this name.
    pub fn call<T: Send + 'static>(
        &self,
        action: &'static str,
        name: &str,
        call: impl Future<Output = object_store::Result<T>> + Send + 'static,
    ) -> Result<T> {
        let result = wait_for(async { call.await.map_err(explained) });
        result.map_err(self.failed(action, name))
    }

    fn failed(&self, action: &'static str, name: &str) -> impl FnOnce(io::Error) -> Error + use<> {
        let path = self.place.url.as_path().join(name);
        move |error| failed(action, &path)(error)
    }

    /// Each file's size, by name.
    pub fn list(&self) -> Result<HashMap<String, u64>> {
        let objects = Arc::clone(&self.writer.objects);
        let prefix = self.prefix.clone();
        let found = self.call("list", "", async move {
            objects.list_with_delimiter(Some(&prefix)).await
        })?;
        let sizes = found.objects.into_iter().map(|it| {
            let key = listed_key(&it.location);
            let name = key.rsplit('/').next().unwrap_or_default();
            (name.to_owned(), it.size)
        });
        Ok(sizes.collect())
    }

    /// A small file, and the condition under which to replace just that.
    pub fn get(&self, name: &str) -> Result<Option<(Vec<u8>, PutMode)>> {
        let reply = self
            .writer
            .get(&self.place.url.join(name), GetOptions::new());
        let read = wait_for(async {
            let reply = reply.await?;
            let condition = PutMode::Update(UpdateVersion {
                e_tag: reply.meta.e_tag.clone(),
                version: reply.meta.version.clone(),
            });
            Ok((reply.bytes().await.map_err(explained)?, condition))
        });
        match read {
            Ok((bytes, condition)) => {
                self.counting.add(Flow::Read, bytes.len());
                Ok(Some((bytes.into(), condition)))
            }
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            Err(error) => Err(self.failed("read", name)(error)),
        }
    }

    /// Writes a file, in place of any of its name.
    pub fn put(&self, name: &str, bytes: Vec<u8>) -> Result<()> {
        self.put_if(name, bytes, PutMode::Overwrite)
    }

    /// If the condition fails, the error is of the kind `AlreadyExists`. That may also be the doing of
    /// an earlier try of this call, whose reply was lost.
    pub fn put_if(&self, name: &str, bytes: Vec<u8>, condition: PutMode) -> Result<()> {
        let objects = Arc::clone(&self.writer.objects);
        let key = self.key_of(name);
        let mut options = PutOptions::from(condition);
        if name == crate::store::files::MANIFEST {
            options
                .attributes
                .insert(Attribute::CacheControl, "no-cache".into());
        }
        self.counting.add(Flow::Written, bytes.len());
        let put = async move { objects.put_opts(&key, bytes.into(), options).await };
        self.call("write", name, put).map(drop)
    }

    pub fn delete(&self, name: &str) -> Result<()> {
        let objects = Arc::clone(&self.writer.objects);
        let key = self.key_of(name);
        match self.call("delete", name, async move { objects.delete(&key).await }) {
            Err(error) if error.io_kind() == Some(ErrorKind::NotFound) => Ok(()),
            deleted => deleted,
        }
    }
}
