//! From the candidates that a layout gives to hits. Every layout shares this.

mod batch;
mod cursor;
mod long_check;
mod long_listing;
pub mod long_pattern;
mod lookup;
mod matches;
mod pages;
mod patterns;

pub use batch::Deferred;
pub use cursor::{MatchCursor, Order};
pub use long_check::self_overlaps;
pub use lookup::Lookup;
pub use matches::{Listing, Matches, Ranked, Source};
pub use pages::{PageChecks, PagesInOrder};
pub use patterns::{Patterns, Query};
