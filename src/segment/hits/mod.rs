//! From the candidates that a layout gives to hits. Every layout shares this.

mod batch;
mod long_check;
mod long_listing;
pub mod long_pattern;
mod lookup;
mod matches;
mod patterns;

pub use batch::Deferred;
pub use long_check::self_overlaps;
pub use lookup::Lookup;
pub use matches::{Listing, MatchCursor, Matches, Source};
pub use patterns::{Patterns, Query};
