//! Why a request got no answer.

use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use sufdex::Error;

use crate::output::json::Record;

pub type Result<T> = std::result::Result<T, Refusal>;

pub struct Refusal(StatusCode, String);

impl Refusal {
    pub fn new(status: StatusCode, cause: impl Into<String>) -> Self {
        Self(status, cause.into())
    }

    pub fn bad_request(cause: impl Into<String>) -> Self {
        Self::new(StatusCode::BAD_REQUEST, cause)
    }

    pub fn about(self, place: impl std::fmt::Display) -> Self {
        Self(self.0, format!("{place}: {}", self.1))
    }

    /// The fault is ours, so whoever runs the server is told too.
    pub fn failure(cause: String) -> Self {
        crate::output::warn(&format!("a query failed: {cause}"));
        Self(StatusCode::INTERNAL_SERVER_ERROR, cause)
    }
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        match error {
            Error::WrongKind { cause, .. } => Self::bad_request(cause),
            Error::EmptyPattern | Error::InvalidArgument { .. } | Error::Input { .. } => {
                Self::bad_request(error.to_string())
            }
            Error::Cancelled => Self::new(StatusCode::GATEWAY_TIMEOUT, error.to_string()),
            _ => Self::failure(error.to_string()),
        }
    }
}

impl IntoResponse for Record {
    fn into_response(self) -> Response {
        let json = HeaderValue::from_static("application/json");
        ([(header::CONTENT_TYPE, json)], self.to_line()).into_response()
    }
}

impl IntoResponse for Refusal {
    fn into_response(self) -> Response {
        let advice = match self.0 {
            StatusCode::UNAUTHORIZED => Some([(header::WWW_AUTHENTICATE, "Bearer")]),
            StatusCode::SERVICE_UNAVAILABLE => Some([(header::RETRY_AFTER, "1")]),
            _ => None,
        };
        (self.0, advice, Record::default().with("error", self.1)).into_response()
    }
}
