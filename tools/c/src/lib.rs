//! The C interface. cbindgen makes its header from the documentation here.

#![expect(unsafe_code, reason = "C passes pointers")]
#![expect(
    clippy::missing_safety_doc,
    reason = "the header states the rules for pointers once"
)]

pub mod calls;

pub mod index;

pub mod batch;
pub mod queries;
