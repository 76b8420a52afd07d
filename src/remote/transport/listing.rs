//! Getting any key through a listing.
//!
//! `object_store` fails a whole listing over one key that has `//` or a control character, and drops
//! the slash that ends the key of a folder. So it is shown only keys that are percent-encoded.

use object_store::client::HttpRequest;
use object_store::path::Path as Key;
use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

/// The elements in which S3, Google and Azure give keys and their prefixes.
const KEY_TAGS: [&str; 3] = ["Key>", "Name>", "Prefix>"];

pub fn is_asked_by(request: &HttpRequest) -> bool {
    let mut parameters = request.uri().query().unwrap_or_default().split('&');
    parameters.any(|it| it == "list-type=2" || it == "comp=list")
}

pub fn with_keys_escaped(xml: &[u8]) -> String {
    let xml = String::from_utf8_lossy(xml);
    let pieces = xml.split('<').map(|piece| {
        let Some(tag) = KEY_TAGS.into_iter().find(|tag| piece.starts_with(tag)) else {
            return piece.to_owned();
        };
        let written = &piece[tag.len()..];
        let key = quick_xml::escape::unescape(written).unwrap_or(written.into());
        format!("{tag}{}", utf8_percent_encode(&key, NON_ALPHANUMERIC))
    });
    Vec::from_iter(pieces).join("<")
}

/// The key that the store has, for one from a listing.
pub fn listed_key(escaped: &Key) -> String {
    percent_decode_str(escaped.as_ref())
        .decode_utf8_lossy()
        .into_owned()
}
