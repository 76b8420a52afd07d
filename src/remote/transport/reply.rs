//! Judging a reply, and putting it in the form that the clients of `object_store` take.

use std::time::{Duration, SystemTime};

use chrono::DateTime;
use http::header::{
    CONTENT_DISPOSITION, CONTENT_LENGTH, CONTENT_RANGE, CONTENT_TYPE, LAST_MODIFIED, RANGE,
    RETRY_AFTER,
};
use http::response::Parts;
use http::{HeaderName, Method, StatusCode};
use object_store::client::{HttpRequest, HttpResponse};

use super::retry::Trouble;
use super::{Streamed, listing};
use crate::remote::failure::{answer, first_cause};

/// The size of an object whose reply comes in chunks. The clients refuse one that states none.
pub const UNKNOWN_SIZE: u64 = u64::MAX;

const LEAST_PAGE_BYTES: u64 = 1024;

/// Reads the whole body, unless that may be of any size.
pub async fn receive(request: &HttpRequest, reply: HttpResponse) -> Result<HttpResponse, Trouble> {
    let (mut head, body) = reply.into_parts();
    let is_streamed = request.extensions().get::<Streamed>().is_some();
    let is_ranged = request.headers().contains_key(RANGE);
    if is_ranged && !is_streamed && is_web_page(&head) {
        let cause = "the server answers with a web page, and not with the file";
        return Err(Trouble::lasting(cause.into()));
    }
    drop_unreadable_headers(&mut head);
    let ignores_range = is_ranged && head.status == StatusCode::OK;
    if head.status.is_success() && (is_streamed || ignores_range) {
        (head.headers.entry(CONTENT_LENGTH)).or_insert(UNKNOWN_SIZE.into());
        return Ok(HttpResponse::from_parts(head, body));
    }

    let read = body.bytes().await;
    let mut body = read.map_err(|error| Trouble::passing(first_cause(&error)))?;
    if is_busy(request, &head, &body) {
        return Err(Trouble {
            retry_after: retry_after(&head),
            ..Trouble::passing(answer(head.status, &String::from_utf8_lossy(&body)))
        });
    }
    if head.status.is_success() && listing::is_asked_by(request) {
        body = listing::with_keys_escaped(&body).into();
    }
    (head.headers.entry(CONTENT_LENGTH)).or_insert(body.len().into());
    Ok(HttpResponse::from_parts(head, body.into()))
}

fn header(head: &Parts, name: HeaderName) -> Option<&str> {
    head.headers.get(name)?.to_str().ok()
}

pub fn is_html(content_type: &str) -> bool {
    content_type.to_ascii_lowercase().starts_with("text/html")
}

/// For the reply to a range of a segment. Some servers call every unknown file HTML.
fn is_web_page(head: &Parts) -> bool {
    let size = header(head, CONTENT_RANGE).and_then(|it| it.rsplit_once('/')?.1.parse().ok());
    let may_be_segment = size.is_some_and(|size: u64| size.is_multiple_of(LEAST_PAGE_BYTES));
    let is_labelled_so = header(head, CONTENT_TYPE).is_some_and(is_html);
    head.status.is_success() && is_labelled_so && !may_be_segment
}

/// The clients fail on a header that they cannot parse, though nothing needs these.
fn drop_unreadable_headers(head: &mut Parts) {
    head.headers.remove(CONTENT_DISPOSITION);
    if header(head, LAST_MODIFIED).is_none_or(|it| DateTime::parse_from_rfc2822(it).is_err()) {
        head.headers.remove(LAST_MODIFIED);
    }
}

fn is_busy(request: &HttpRequest, head: &Parts, body: &[u8]) -> bool {
    let says = |text: &str| memchr::memmem::find(body, text.as_bytes()).is_some();
    match head.status {
        StatusCode::REQUEST_TIMEOUT | StatusCode::TOO_MANY_REQUESTS => true,
        // S3 answers so when two writes meet. Azure's 409 is final: it has the object already.
        StatusCode::CONFLICT => {
            !request.method().is_safe() && !head.headers.contains_key("x-ms-error-code")
        }
        StatusCode::BAD_REQUEST => says("<Code>RequestTimeout</Code>"),
        // S3 sends its status before it joins the parts of an upload, and any error after that.
        StatusCode::OK => {
            request.method() == Method::POST
                && (says("<Code>InternalError</Code>") || says("<Code>SlowDown</Code>"))
        }
        StatusCode::NOT_IMPLEMENTED => false,
        status => status.is_server_error(),
    }
}

/// The header has seconds or a date.
fn retry_after(head: &Parts) -> Option<Duration> {
    let value = header(head, RETRY_AFTER)?.trim();
    if let Ok(seconds) = value.parse() {
        return Some(Duration::from_secs(seconds));
    }
    let date = SystemTime::from(DateTime::parse_from_rfc2822(value).ok()?);
    date.duration_since(SystemTime::now()).ok()
}
