//! The tests of the bare engine through its public API. They are one program, which links once.

#[path = "../support/mod.rs"]
mod support;

mod attach;
mod bad_input;
mod batches;
mod cancel;
mod compact;
mod error_sources;
mod exact_answers;
mod fields;
mod host;
mod layers;
mod long_patterns;
mod many_segments;
mod next_and_overlap;
mod page_reads;
mod portability;
mod remote;
mod removed;
mod search;
mod sparse_reads;
mod tiny;
mod training;
mod word_starts;
mod writers;
