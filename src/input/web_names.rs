//! What a web address with a query is called. The query may be a signature, so nothing keeps it.

use std::path::{Path, PathBuf};

use xxhash_rust::xxh3::xxh3_64;

use crate::sys::as_path;

/// The parameters of the stores' signatures, which change from one link to the next. A `token` is
/// not among them, since that may be all that says which file is meant.
const SIGNATURE_KEYS: [&[u8]; 6] = [
    b"awsaccesskeyid",
    b"expires",
    b"googleaccessid",
    b"key-pair-id",
    b"policy",
    b"signature",
];
const SIGNATURE_PREFIXES: [&[u8]; 2] = [b"x-amz-", b"x-goog-"];

/// The address without its query, and the query. Any other path has none.
fn split(path: &Path) -> (&Path, &[u8]) {
    let bytes = path.as_os_str().as_encoded_bytes();
    let starts_with = |scheme: &[u8]| {
        (bytes.get(..scheme.len())).is_some_and(|it| it.eq_ignore_ascii_case(scheme))
    };
    let is_web = starts_with(b"http://") || starts_with(b"https://");
    let query_start = memchr::memchr2(b'?', b'#', bytes).filter(|_| is_web);
    let (address, query) = bytes.split_at(query_start.unwrap_or(bytes.len()));
    (as_path(address), query)
}

pub fn without_query(path: &Path) -> &Path {
    split(path).0
}

/// The address, with a hash of those parameters that may say which file it is. So a link that is
/// signed anew replaces its documents, and a link to another file does not.
pub fn name_for(path: &Path) -> PathBuf {
    let (address, query) = split(path);
    let query = query.split(|&it| it == b'#').next().unwrap_or_default();
    let all = query.get(1..).unwrap_or_default().split(|&it| it == b'&');
    let has = |key: &[u8]| all.clone().any(|it| key_of(it) == key);
    let is_signed = has(b"signature");
    let is_from_azure = has(b"sig") && has(b"sv");
    let is_of_signature = |key: &[u8]| {
        // Azure's are `se`, `sig`, `skoid` and the like.
        is_from_azure && key.starts_with(b"s") && key.len() <= 5
            || is_signed && SIGNATURE_KEYS.contains(&key)
            || SIGNATURE_PREFIXES.iter().any(|it| key.starts_with(it))
    };
    let is_idle = |it: &[u8]| matches!(it, b"" | b"download=true") || is_of_signature(&key_of(it));
    let telling = all.clone().filter(|it| !is_idle(it));
    let telling = Vec::from_iter(telling).join(&b'&');
    let mut name = address.as_os_str().to_owned();
    if !telling.is_empty() {
        name.push(format!("?{:012x}", xxh3_64(&telling) >> 16));
    }
    name.into()
}

fn key_of(parameter: &[u8]) -> Vec<u8> {
    let key = parameter.split(|&it| it == b'=').next();
    key.unwrap_or_default().to_ascii_lowercase()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_follows_the_file_and_not_the_signature() {
        let name = |query: &str| name_for(format!("https://host/get{query}").as_ref());
        for pass in [
            "?",
            "#top",
            "?X-Amz-Date=1&X-Amz-Signature=a",
            "?sv=1&sig=a",
        ] {
            assert_eq!(name(pass), name(""));
        }
        assert_eq!(
            name("?id=1&Expires=1&Signature=a"),
            name("?Signature=b&id=1")
        );
        for [one, other] in [["?id=1", "?id=2"], ["?token=1", "?token=2"], ["", "?id=1"]] {
            assert_ne!(name(one), name(other));
        }
    }
}
