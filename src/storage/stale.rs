//! On NFS, an open file goes *stale* when another machine replaces or deletes it.

use std::io::ErrorKind;

use crate::Result;

/// A mount that has gone stale as a whole never recovers.
const MOST_TRIES: u32 = 10;

/// Runs `read`, which opens its files by name, until none goes stale under it. It is told whether
/// one has.
pub fn retry_if_stale<T>(mut read: impl FnMut(bool) -> Result<T>) -> Result<T> {
    let mut tries = 1;
    loop {
        match read(tries > 1) {
            Err(error)
                if error.io_kind() == Some(ErrorKind::StaleNetworkFileHandle)
                    && tries < MOST_TRIES =>
            {
                tries += 1;
            }
            result => return result,
        }
    }
}
