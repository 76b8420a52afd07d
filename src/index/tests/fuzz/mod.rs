//! Seeded fuzzing of all that we parse. Nothing may panic, and what passes `verify` must be right.

mod stored;
#[cfg(feature = "input")]
mod tree_answers;
#[cfg(feature = "matchers")]
mod written;

use crate::testing::{fuzz::for_seeds, mutate};

/// Fails unless over one in 20 of the `cases` got as far as a comparison.
#[cfg(feature = "input")]
fn assert_fair_share(compared: u64, cases: u64) {
    println!("{compared} of {cases} compared");
    assert!(20 * compared > cases);
}
