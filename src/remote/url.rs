//! The URL of an object, or of a folder of them.

use std::fmt;
use std::path::Path;

use http::Uri;
use object_store::path::{Path as Key, PathPart};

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
    /// The whole URL but for its query, and with no slash at its end.
    text: String,
    /// A web address's query, with its question mark. It may be a secret, so no message shows it.
    query: String,
}

impl Url {
    /// The URL of an index. No error quotes a part that may be a secret.
    pub fn parse(url: &Path) -> Result<Self> {
        let url = Self::parse_input(url)?;
        if !url.query.is_empty() {
            return Err(Error::invalid(format!(
                "{url}: the URL of an index names a folder, so it cannot have a query"
            )));
        }
        Ok(url)
    }

    /// As [`Self::parse`], but a web address may have a query.
    pub fn parse_input(url: &Path) -> Result<Self> {
        let parts = url
            .to_str()
            .filter(|_| is_url(url))
            .and_then(|it| it.split_once("://"));
        let Some((scheme, rest)) = parts else {
            let cause = "expected a URL that starts with s3://, gs://, az://, http:// or https://";
            return Err(Error::invalid(cause));
        };
        let scheme = scheme.to_ascii_lowercase();
        let kind = match &*scheme {
            "s3" => Kind::S3,
            "gs" => Kind::Google,
            "az" => Kind::Azure,
            _ => Kind::Web,
        };
        let query_start = rest.find(['?', '#']).filter(|_| kind == Kind::Web);
        let (rest, query) = rest.split_at(query_start.unwrap_or(rest.len()));
        let (host, path) = rest.split_once('/').unwrap_or((rest, ""));
        // A password may have a slash in it, and is then taken for a port.
        let port = host
            .rsplit_once(':')
            .map(|it| it.1)
            .filter(|it| !it.ends_with(']'));
        if host.contains('@') || port.is_some_and(|it| it.parse::<u16>().is_err()) {
            return Err(Error::invalid(format!(
                "{scheme}://...: a URL cannot have a password, or a port that is no number; \
                 credentials come from environment variables"
            )));
        }
        let path = path.strip_prefix('/').unwrap_or(path);
        let origin = format!("{scheme}://{host}");
        let whole = format!("{origin}/{path}");
        let url = Self {
            kind,
            origin,
            // A slash before a query is a part of the address.
            text: match query {
                "" => whole.trim_end_matches('/').to_owned(),
                _ => whole,
            },
            query: query.to_owned(),
        };
        let is_host = |it: char| it.is_alphanumeric() || "-._:[]".contains(it);
        if host.is_empty() || !host.chars().all(is_host) {
            return Err(Error::invalid(format!(
                "{url}: the URL names no bucket or host"
            )));
        }
        url.target()
            .map_err(|cause| Error::invalid(format!("{url}: {cause}")))?;
        Ok(url)
    }

    /// The URL of a file in this folder.
    pub fn join(&self, name: &str) -> Self {
        Self {
            text: format!("{}/{name}", self.text),
            ..self.clone()
        }
    }

    /// What follows the bucket or host and its slash.
    pub fn path(&self) -> &str {
        self.text.get(self.origin.len() + 1..).unwrap_or_default()
    }

    /// How a client is asked for this URL, or why it cannot be.
    pub fn target(&self) -> Result<Target, String> {
        if self.kind != Kind::Web {
            return Ok(Target {
                key: key_of(self.path())?,
                address: None,
            });
        }
        let written = with_stray_percents_escaped(&self.text) + &self.query;
        let mut address = url::Url::parse(&written).map_err(|error| error.to_string())?;
        address.set_fragment(None);
        let address = address.as_str().parse::<Uri>();
        Ok(Target {
            key: Key::default(),
            address: Some(address.map_err(|error| error.to_string())?),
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

pub struct Target {
    pub key: Key,
    /// Where a web server is asked. A key would lose the query, and turn `%2F` into a slash.
    pub address: Option<Uri>,
}

/// The key as it is written, as the tools of object stores take it. `Key::parse` would refuse `//`.
pub fn key_of(path: &str) -> Result<Key, String> {
    let parts = path.split('/').map(PathPart::parse);
    let parts = parts.collect::<Result<Vec<_>, _>>().ok();
    let key = parts.map(|parts| parts.into_iter().fold(Key::default(), Key::join));
    key.filter(|key| key.as_ref() == path).ok_or_else(|| {
        "a key cannot be asked for if it starts with a slash, or has a control character or a \
         part that is `.` or `..`"
            .to_owned()
    })
}

fn with_stray_percents_escaped(text: &str) -> String {
    let mut pieces = text.split('%');
    let mut escaped = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let digits = piece.bytes().take(2).filter(u8::is_ascii_hexdigit).count();
        escaped += if digits == 2 { "%" } else { "%25" };
        escaped += piece;
    }
    escaped
}
