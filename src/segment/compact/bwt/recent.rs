//! A block's move-to-front list.

use wide::u16x8;

use super::format::Slot;
use super::rows::SYMBOLS;

/// Nearly all runs have one of the first places, and those are moved without a loop.
const NEAR: usize = 8;

/// It starts with the slots in order, behind a front that is no slot, so no run has place 0.
pub struct RecentSlots {
    near: u16x8,
    far: [Slot; SYMBOLS + 1 - NEAR],
}

impl RecentSlots {
    #[inline]
    pub fn new() -> Self {
        Self {
            near: u16x8::from([Slot::MAX, 0, 1, 2, 3, 4, 5, 6]),
            far: std::array::from_fn(|it| (it + NEAR - 1) as Slot),
        }
    }

    /// Moves the slot at `place`, which is at most [`SYMBOLS`], to the front.
    #[inline(always)]
    pub fn take(&mut self, place: usize) -> Slot {
        let slot = match place.checked_sub(NEAR) {
            None => self.near.as_array()[place],
            Some(far) => self.far[far],
        };
        self.move_to_front(slot, place);
        slot
    }

    /// Moves `slot` to the front, and returns the place that it had.
    #[inline(always)]
    pub fn put(&mut self, slot: Slot) -> usize {
        let place = match self.near.simd_eq(u16x8::splat(slot)).to_bitmask() {
            0 => NEAR + self.far.iter().take_while(|&&it| it != slot).count(),
            found => found.trailing_zeros() as usize,
        };
        self.move_to_front(slot, place);
        place
    }

    #[inline(always)]
    fn move_to_front(&mut self, slot: Slot, place: usize) {
        let near = self.near.to_array();
        if let Some(far) = place.checked_sub(NEAR) {
            self.far.copy_within(..far, 1);
            self.far[0] = near[NEAR - 1];
        }
        let shifted = std::array::from_fn(|it| if it == 0 { slot } else { near[it - 1] });
        let places = u16x8::from([0, 1, 2, 3, 4, 5, 6, 7]);
        let stays = places.simd_gt(u16x8::splat(place as u16));
        self.near = stays & self.near | !stays & u16x8::from(shifted);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_moves_as_a_plain_list_does() {
        let rng = &mut fastrand::Rng::with_seed(6);
        let mut plain = Vec::from_iter([Slot::MAX].into_iter().chain(0..SYMBOLS as Slot));
        let (mut reading, mut writing) = (RecentSlots::new(), RecentSlots::new());
        for _ in 0..5000 {
            let most = [NEAR + 1, SYMBOLS][rng.usize(..2)];
            let place = rng.usize(1..=most);
            plain[..=place].rotate_right(1);
            assert_eq!(
                (reading.take(place), writing.put(plain[0])),
                (plain[0], place)
            );
        }
    }
}
