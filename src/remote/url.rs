//! The URL of an object, or of a folder of them.

use std::fmt;
use std::path::Path;

use object_store::path::Path as Key;

use crate::storage::is_url;
use crate::{Error, Result};

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    S3,
    Google,
    Azure,
    Web,
}

#[derive(Clone)]
pub struct Url {
    pub kind: Kind,
    /// The scheme, and the bucket or host.
    pub origin: String,
    pub key: Key,
    text: String,
}

impl Url {
    /// No error quotes a part that may be a secret.
    pub fn parse(url: &Path) -> Result<Self> {
        let parts = url
            .to_str()
            .filter(|_| is_url(url))
            .and_then(|it| it.split_once("://"));
        let Some((scheme, rest)) = parts else {
            let cause = "expected a URL that starts with s3://, gs://, az://, http:// or https://";
            return Err(Error::invalid(cause));
        };
        let (host, key) = rest.split_once('/').unwrap_or((rest, ""));
        let scheme = scheme.to_ascii_lowercase();
        let kind = match &*scheme {
            "s3" => Kind::S3,
            "gs" => Kind::Google,
            "az" => Kind::Azure,
            _ => Kind::Web,
        };
        // A password may have a slash in it, and is then taken for a port.
        let port = host
            .rsplit_once(':')
            .map(|it| it.1)
            .filter(|it| !it.ends_with(']'));
        if host.contains('@')
            || port.is_some_and(|it| it.parse::<u16>().is_err())
            || kind == Kind::Web && rest.contains(['?', '#'])
        {
            return Err(Error::invalid(format!(
                "{scheme}://...: a URL cannot have a password, a query or a port that is no number; \
                 credentials come from environment variables"
            )));
        }
        let text = format!("{scheme}://{}", rest.trim_end_matches('/'));
        let is_host = |it: char| it.is_alphanumeric() || "-._:[]".contains(it);
        if host.is_empty() || !host.chars().all(is_host) {
            return Err(Error::invalid(format!(
                "{text}: the URL names no bucket or host"
            )));
        }
        // The tools of object stores take a key as it is written.
        let key = match kind {
            Kind::Web => Key::from_url_path(key.trim_end_matches('/')),
            _ => Key::parse(key.trim_end_matches('/')),
        };
        Ok(Self {
            kind,
            origin: format!("{scheme}://{host}"),
            key: key.map_err(|error| Error::invalid(format!("{text}: {error}")))?,
            text,
        })
    }

    pub fn as_path(&self) -> &Path {
        Path::new(&self.text)
    }
}

impl fmt::Display for Url {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.text)
    }
}
