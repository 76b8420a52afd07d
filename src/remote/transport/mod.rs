//! Sending one HTTP request, as often as it takes. The clients of all stores send through here.
//!
//! Their own retries are turned off. Those ignore `Retry-After`, and give up on a conditional put
//! that meets a reset or a 409. Every request of ours can safely be sent twice.

mod listing;
mod reply;
mod retry;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use http::Uri;
use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpResponse, HttpService,
    ReqwestConnector,
};
use object_store::{ClientConfigKey, ClientOptions};

pub use listing::listed_key;
pub use reply::{UNKNOWN_SIZE, is_html};
pub use retry::Patience;
use retry::{Retries, Trouble};

use super::runtime::most_connections;

const LONGEST_CONNECT: Duration = Duration::from_secs(5);

/// An extension of a request: the address to send it to, in place of the one that its client made.
#[derive(Clone)]
pub struct Address(pub Uri);

/// An extension of a request: its reply is read as it comes, so a cut is the caller's to mend.
#[derive(Clone)]
pub struct Streamed;

#[derive(Debug)]
pub struct Connector {
    pub patience: Patience,
    pub is_for_web: bool,
}

impl HttpConnector for Connector {
    fn connect(&self, options: &ClientOptions) -> object_store::Result<HttpClient> {
        let allows_http = options.get_config_value(&ClientConfigKey::AllowHttp);
        let allows_http = allows_http.is_some_and(|it| is_on(&it));
        let connect = |has_certificates: bool| {
            if self.is_for_web {
                return web_client(self.patience, allows_http, has_certificates);
            }
            let mut options = options.clone();
            if !has_certificates {
                options = options.with_no_system_certificates(true);
            }
            ReqwestConnector::default().connect(&options)
        };
        let http = match connect(true) {
            // A machine with no certificates can still reach a server that needs none.
            Err(_) if allows_http => connect(false)?,
            connected => connected?,
        };
        Ok(HttpClient::new(Transport {
            http,
            patience: self.patience,
            has_answered: AtomicBool::new(false),
        }))
    }
}

/// The client of `object_store` would tell the target of a redirect the first address, query and all.
fn web_client(
    patience: Patience,
    allows_http: bool,
    has_certificates: bool,
) -> object_store::Result<HttpClient> {
    let mut builder = reqwest::Client::builder()
        .referer(false)
        .user_agent(concat!("sufdex/", env!("CARGO_PKG_VERSION")))
        .https_only(!allows_http)
        .http1_only()
        .connect_timeout(LONGEST_CONNECT)
        .read_timeout(patience.longest_silence)
        .pool_max_idle_per_host(most_connections())
        // An embedding program may have turned these on, and ranges count the stored bytes.
        .no_gzip()
        .no_brotli()
        .no_zstd()
        .no_deflate();
    if !has_certificates {
        builder = builder.tls_certs_only([]);
    }
    let client = builder
        .build()
        .map_err(|error| object_store::Error::Generic {
            store: "HTTP",
            source: error.into(),
        })?;
    Ok(HttpClient::new(client))
}

/// Whether a setting of `object_store` has a value that means yes.
pub fn is_on(value: &str) -> bool {
    ["1", "true", "on", "yes", "y"].contains(&&*value.to_lowercase())
}

#[derive(Debug)]
struct Transport {
    http: HttpClient,
    patience: Patience,
    has_answered: AtomicBool,
}

impl Transport {
    async fn try_once(&self, request: &HttpRequest) -> Result<HttpResponse, Trouble> {
        let reply = self.http.execute(request.clone()).await?;
        self.has_answered.store(true, Relaxed);
        reply::receive(request, reply).await
    }
}

#[async_trait::async_trait]
impl HttpService for Transport {
    async fn call(&self, mut request: HttpRequest) -> Result<HttpResponse, HttpError> {
        if let Some(Address(address)) = request.extensions_mut().remove() {
            *request.uri_mut() = address;
        }
        let mut retries = Retries::new(self.patience);
        loop {
            let trouble = match self.try_once(&request).await {
                Ok(reply) => return Ok(reply),
                Err(trouble) => trouble,
            };
            match retries.pause_after(&trouble, self.has_answered.load(Relaxed)) {
                Ok(pause) => tokio::time::sleep(pause).await,
                Err(cause) => {
                    return Err(HttpError::new_boxed(HttpErrorKind::Unknown, cause.into()));
                }
            }
        }
    }
}
