//! Indexes in object storage.
//!
//! To read one, give its URL to [`Index::open_read_only`](crate::Index::open_read_only). To put one
//! there, build it in a folder and use a [`Publisher`]. Stores are configured by their usual
//! environment variables, such as `AWS_ACCESS_KEY_ID` and `AWS_ENDPOINT_URL`.

mod client;
#[cfg(feature = "input")]
mod download;
mod failure;
#[cfg(feature = "input")]
mod inputs;
mod place;
mod publish;
mod runtime;
mod transport;
mod url;

#[cfg(feature = "input")]
pub(crate) use inputs::Downloads;
pub(crate) use place::Place;
pub use publish::{PublishReport, Publisher};
pub(crate) use url::Url;
