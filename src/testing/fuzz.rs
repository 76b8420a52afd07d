//! Running a fuzzer. For a longer run, name the seeds: `SUFDEX_FUZZ=1000..50000 cargo test --lib fuzz`.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

use fastrand::Rng;

/// Runs `case` for the `quick` seeds or else those of the variable, and names all that fail.
/// `case` says how many of its inputs were accepted and how many refused; both must happen often,
/// or the fuzzing does not reach far.
pub fn for_seeds(quick: Range<u64>, mut case: impl FnMut(&mut Rng, &mut [u64; 2])) {
    let seeds = std::env::var("SUFDEX_FUZZ").map_or(quick, |seeds| {
        let (start, end) = seeds.split_once("..").expect("a range, such as 0..1000");
        start.parse().unwrap()..end.parse().unwrap()
    });
    let mut outcomes = [0; 2];
    let fails = |&seed: &u64| {
        let run = AssertUnwindSafe(|| case(&mut Rng::with_seed(seed), &mut outcomes));
        catch_unwind(run)
            .inspect_err(|_| println!("seed {seed}"))
            .is_err()
    };
    assert_eq!(seeds.filter(fails).collect::<Vec<_>>(), [0; 0]);
    let [accepted, refused] = outcomes;
    println!("{accepted} accepted, {refused} refused");
    assert!(50 * accepted.min(refused) > accepted + refused);
}
