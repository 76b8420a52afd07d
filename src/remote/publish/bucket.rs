//! The calls with which a publisher reads and changes the files under its URL.

use std::collections::HashMap;
use std::io::{self, ErrorKind};
use std::sync::Arc;

use object_store::multipart::MultipartStore;
use object_store::{Attribute, ObjectStoreExt, PutMode, PutOptions, UpdateVersion};

use crate::remote::client::{Client, Purpose};
use crate::remote::failure::explained;
use crate::remote::runtime::wait_for;
use crate::remote::{Place, Url};
use crate::storage::{ReadRequest, failed};
use crate::{Error, Result};

#[derive(Clone)]
pub struct Bucket {
    pub place: Place,
    pub writer: Client,
    pub parts: Arc<dyn MultipartStore>,
}

impl Bucket {
    pub fn open(url: Url) -> Result<Self> {
        let writer =
            Client::new(&url, Purpose::Writing).map_err(failed("connect", url.as_path()))?;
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
            place,
            writer,
            parts,
        })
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
        let objects = self.place.objects().map_err(self.failed("list", ""))?;
        let key = self.place.url.key.clone();
        let found = self.call("list", "", async move {
            objects.list_with_delimiter(Some(&key)).await
        })?;
        let sizes = found.objects.into_iter();
        Ok(sizes
            .filter_map(|it| Some((it.location.filename()?.to_owned(), it.size)))
            .collect())
    }

    /// A small file, and the condition under which to replace just that.
    pub fn get(&self, name: &str) -> Result<Option<(Vec<u8>, PutMode)>> {
        match wait_for(self.place.fetch(&ReadRequest::whole(name))) {
            Ok((bytes, about)) => {
                let (e_tag, version) = (about.e_tag, about.version);
                Ok(Some((
                    bytes,
                    PutMode::Update(UpdateVersion { e_tag, version }),
                )))
            }
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            Err(error) => Err(self.failed("read", name)(error)),
        }
    }

    /// Returns whether the condition held.
    pub fn put(&self, name: &str, bytes: Vec<u8>, mode: PutMode) -> Result<bool> {
        let (objects, key) = (Arc::clone(&self.writer.objects), self.place.key_of(name));
        let mut options = PutOptions::from(mode);
        if name == crate::store::files::MANIFEST {
            options
                .attributes
                .insert(Attribute::CacheControl, "no-cache".into());
        }
        match self.call("write", name, async move {
            objects.put_opts(&key, bytes.into(), options).await
        }) {
            Err(error) if error.io_kind() == Some(ErrorKind::AlreadyExists) => Ok(false),
            put => put.map(|_| true),
        }
    }

    pub fn delete(&self, name: &str) -> Result<()> {
        let (objects, key) = (Arc::clone(&self.writer.objects), self.place.key_of(name));
        match self.call("delete", name, async move { objects.delete(&key).await }) {
            Err(error) if error.io_kind() == Some(ErrorKind::NotFound) => Ok(()),
            deleted => deleted,
        }
    }
}
