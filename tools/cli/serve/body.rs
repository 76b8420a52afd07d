//! Reading the body of a request.

use std::future::poll_fn;
use std::pin::Pin;
use std::time::Duration;

use axum::body::{Body, Bytes, HttpBody};
use axum::http::{HeaderMap, StatusCode, header};
use tokio::time::timeout;

use super::refusal::{Refusal, Result};

const MOST_BYTES: usize = 1 << 20;
const LONGEST_UPLOAD: Duration = Duration::from_secs(30);

/// What is left of it when it is dropped is read and thrown away. Closing a connection with unread
/// bytes resets it, and a client that is still sending would never see our refusal.
pub struct Upload(pub Body);

async fn next_piece(body: &mut Body) -> Option<std::result::Result<Bytes, axum::Error>> {
    let frame = poll_fn(|context| Pin::new(&mut *body).poll_frame(context)).await?;
    Some(frame.map(|it| it.into_data().unwrap_or_default()))
}

impl Upload {
    pub async fn read(mut self) -> Result<Bytes> {
        let too_slow = |_| Refusal::new(StatusCode::REQUEST_TIMEOUT, "the body took too long");
        timeout(LONGEST_UPLOAD, self.read_to_end())
            .await
            .map_err(too_slow)?
    }

    async fn read_to_end(&mut self) -> Result<Bytes> {
        let mut bytes = Vec::new();
        while bytes.len() as u64 + self.0.size_hint().lower() <= MOST_BYTES as u64 {
            match next_piece(&mut self.0).await {
                Some(Ok(piece)) => bytes.extend_from_slice(&piece),
                Some(Err(_)) => return Err(Refusal::bad_request("the body is cut short")),
                None => return Ok(bytes.into()),
            }
        }
        let cause = format!("the body has more than {MOST_BYTES} bytes");
        Err(Refusal::new(StatusCode::PAYLOAD_TOO_LARGE, cause))
    }
}

impl Drop for Upload {
    fn drop(&mut self) {
        if !self.0.is_end_stream() {
            let mut body = std::mem::take(&mut self.0);
            tokio::spawn(timeout(LONGEST_UPLOAD, async move {
                while let Some(Ok(_)) = next_piece(&mut body).await {}
            }));
        }
    }
}

/// Fails for a form, whose encoded fields would be taken for the text. `curl --data-binary` gives any
/// text the type of a form, so that type counts only if the body looks like one too.
pub fn refuse_form(headers: &HeaderMap, body: &[u8]) -> Result<()> {
    let kind = headers
        .get(header::CONTENT_TYPE)
        .and_then(|it| it.to_str().ok());
    let kind = kind.unwrap_or_default().to_ascii_lowercase();
    let first_key = body
        .iter()
        .position(|&it| it == b'=')
        .map(|end| &body[..end]);
    let looks_like_form = first_key.is_some_and(|key| {
        let is_name = !key.is_empty()
            && key
                .iter()
                .all(|&it| it.is_ascii_alphanumeric() || it == b'_');
        matches!(key, b"q" | b"text") || is_name && body.iter().all(u8::is_ascii_graphic)
    });
    if kind.starts_with("multipart/")
        || kind.starts_with("application/x-www-form-urlencoded") && looks_like_form
    {
        let cause = "the body is a form; send the text itself, as text/plain, and the parameters in the URL";
        return Err(Refusal::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, cause));
    }
    Ok(())
}
