//! Sending one HTTP request, as often as it takes. The clients of all stores send through here.
//!
//! Their own retries are turned off. Those ignore `Retry-After`, and give up on a conditional put
//! that meets a reset or a 409. Every request of ours can safely be sent twice.

mod listing;
mod reply;
mod retry;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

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

/// An extension of a request: the address to send it to, in place of the one that its client made.
#[derive(Clone)]
pub struct Address(pub Uri);

/// An extension of a request: its reply is read as it comes, so a cut is the caller's to mend.
#[derive(Clone)]
pub struct Streamed;

#[derive(Debug)]
pub struct Connector(pub Patience);

impl HttpConnector for Connector {
    fn connect(&self, options: &ClientOptions) -> object_store::Result<HttpClient> {
        let connect = |options: &ClientOptions| ReqwestConnector::default().connect(options);
        let allows_http = options.get_config_value(&ClientConfigKey::AllowHttp);
        let http = match connect(options) {
            // A machine with no certificates can still reach a server that needs none.
            Err(_) if allows_http.is_some_and(|it| is_on(&it)) => {
                connect(&options.clone().with_no_system_certificates(true))?
            }
            connected => connected?,
        };
        Ok(HttpClient::new(Transport {
            http,
            patience: self.0,
            has_answered: AtomicBool::new(false),
        }))
    }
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
