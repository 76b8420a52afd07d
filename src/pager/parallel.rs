//! Sharing the steps of one query among threads, and their page counts with its meter.

use super::Meter;
use crate::{Result, threads};

/// Runs `job` for all `items` on the current rayon pool, as steps of the query that has `meter`.
pub fn in_parallel<I: Send, T: Send>(
    items: impl IntoIterator<Item = I>,
    meter: &mut Meter,
    job: impl Fn(I, &mut Meter) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let runs = threads::map(items.into_iter().collect(), 1, |item| {
        let mut own = meter.for_helper();
        let result = job(item, &mut own);
        (own, result)
    });
    let (meters, results): (Vec<_>, Vec<_>) = runs.into_iter().unzip();
    meters.into_iter().for_each(|own| meter.absorb(own));
    results.into_iter().collect()
}
