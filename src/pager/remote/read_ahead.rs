//! Fetching side by side the pages that many look-ups will need.
//!
//! Each look-up is *rehearsed*: run until it meets a page that has not arrived. The missing pages of
//! all are fetched in one round trip, and those that were stopped are rehearsed again. Afterwards the
//! query does its look-ups in turn, as it would on a local disk, and none of them has to wait. So
//! no layout needs code of its own for remote reads.

use super::{Remote, Wanted};
use crate::pager::Meter;
use crate::{Error, Result, cancel};

/// A look-up starts anew in each round, so one that needs more is left to go on alone.
const MOST_ROUNDS: usize = 64;

/// Half of what may wait in memory.
const MOST_BYTES: u64 = super::MOST_ARRIVED_BYTES as u64 / 2;

/// `look_up` must change nothing that outlasts it. Its errors are left for the query to meet. Within
/// another rehearsal, the missing pages join that one's.
#[inline]
pub fn read_ahead<I, T>(
    remote: Option<&Remote>,
    items: impl IntoIterator<Item = I>,
    meter: &mut Meter,
    look_up: impl Fn(&I, &mut Meter) -> Result<T>,
) -> Result<()> {
    let Some(remote) = remote else {
        return Ok(());
    };
    let items = Vec::from_iter(items);
    let look_up = |number, meter: &mut Meter| drop(look_up(&items[number], meter));
    in_rounds(remote, items.len(), meter, &look_up)
}

fn in_rounds(
    remote: &Remote,
    len: usize,
    meter: &mut Meter,
    look_up: &dyn Fn(usize, &mut Meter),
) -> Result<()> {
    let (mut unfinished, mut room) = (Vec::from_iter(0..len), MOST_BYTES);
    if meter.missing.is_some() {
        rehearse(&mut unfinished, room, meter, look_up);
        return unfinished.is_empty().then_some(()).ok_or(Error::Cancelled);
    }
    // One look-up has nothing to share its round trips with.
    for _ in (0..MOST_ROUNDS).take_while(|_| len > 1) {
        let mut rehearsal = Meter::default();
        rehearsal.missing = Some(Box::default());
        rehearse(&mut unfinished, room, &mut rehearsal, look_up);
        cancel::check()?;
        let Some(missing) = rehearsal.missing.filter(|it| it.bytes > 0) else {
            break;
        };
        room = room.saturating_sub(missing.bytes);
        remote.fetch(*missing, meter)?;
    }
    Ok(())
}

/// Takes the look-ups that miss nothing off the list. It stops once `room` bytes are missing.
fn rehearse(
    unfinished: &mut Vec<usize>,
    room: u64,
    meter: &mut Meter,
    look_up: &dyn Fn(usize, &mut Meter),
) {
    let of = |meter: &Meter, field: fn(&Wanted) -> u64| meter.missing.as_deref().map_or(0, field);
    unfinished.retain(|&number| {
        let before = of(meter, |it| it.misses);
        of(meter, |it| it.bytes) >= room || {
            look_up(number, meter);
            of(meter, |it| it.misses) > before
        }
    });
}
