//! Numbers that no other call, process or machine is likely to make.

use std::hash::{BuildHasher, RandomState};
use std::time::SystemTime;

pub fn unique_number() -> u64 {
    // A forked child inherits the hasher's random keys, so they alone would not do.
    RandomState::new().hash_one((std::process::id(), SystemTime::now()))
}
