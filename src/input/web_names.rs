//! What a web address with a query is called. The query may be a signature, so nothing keeps it.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use xxhash_rust::xxh3::xxh3_64;

use super::InputOptions;

/// The address without its query, and the query. Any other path has none.
fn split(path: &Path) -> (&Path, &[u8]) {
    let bytes = path.as_os_str().as_bytes();
    let starts_with = |scheme: &[u8]| {
        (bytes.get(..scheme.len())).is_some_and(|it| it.eq_ignore_ascii_case(scheme))
    };
    let is_web = starts_with(b"http://") || starts_with(b"https://");
    let query_start = memchr::memchr2(b'?', b'#', bytes).filter(|_| is_web);
    let (address, query) = bytes.split_at(query_start.unwrap_or(bytes.len()));
    (Path::new(OsStr::from_bytes(address)), query)
}

pub fn without_query(path: &Path) -> &Path {
    split(path).0
}

/// The address with a hash in place of its query, which tells it from others and shows nothing.
pub fn with_query_hashed(path: &Path) -> PathBuf {
    let (address, query) = split(path);
    let mut name = address.as_os_str().to_owned();
    if !query.is_empty() {
        name.push(format!("?{:012x}", xxh3_64(query) >> 16));
    }
    name.into()
}

/// The name of each input. Addresses that differ only in their queries keep hashes of those.
pub fn names_of(paths: &[PathBuf], options: &InputOptions) -> Vec<PathBuf> {
    let mut fetched = Vec::from_iter(
        paths
            .iter()
            .filter(|it| options.fetches(it))
            .map(|it| split(it)),
    );
    fetched.sort_unstable();
    fetched.dedup();
    let name_of = |path: &PathBuf| {
        if !options.fetches(path) {
            return path.clone();
        }
        let address = without_query(path);
        let first = fetched.partition_point(|it| it.0 < address);
        match fetched.get(first + 1) {
            Some(next) if next.0 == address => with_query_hashed(path),
            _ => address.to_owned(),
        }
    };
    paths.iter().map(name_of).collect()
}
