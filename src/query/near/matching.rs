//! Finding the matches of a pattern in a text.
//!
//! Myers's bit-parallel algorithm finds the places where a match may end. From each, a band of the plain
//! table of distances runs backwards, and gives the best start.

use std::ops::Range;

use foldhash::HashMap;

use super::{Class, Found, MOST_ERRORS, Near, Unit, Units};
use crate::starts::Starts;

/// The last places of a pattern, as many as a word has bits. A match of the whole ends with one of these.
pub struct Filter {
    /// For each unit, the places whose classes have it.
    low_units: Box<[u64; 256]>,
    other_units: HashMap<Unit, u64>,
    len: u32,
}

impl Filter {
    pub fn new(classes: &[Class]) -> Self {
        let last = &classes[classes.len().saturating_sub(u64::BITS as usize)..];
        let mut filter = Self {
            low_units: Box::new([0; 256]),
            other_units: HashMap::default(),
            len: last.len() as u32,
        };
        for (place, class) in last.iter().enumerate() {
            for &unit in class {
                let places = match filter.low_units.get_mut(unit as usize) {
                    Some(places) => places,
                    None => filter.other_units.entry(unit).or_default(),
                };
                *places |= 1 << place;
            }
        }
        filter
    }

    #[inline(always)]
    fn places_of(&self, unit: Unit) -> u64 {
        self.low_units
            .get(unit as usize)
            .or_else(|| self.other_units.get(&unit))
            .map_or(0, |&it| it)
    }
}

impl Near {
    /// So many bytes before an end, and after it, decide which match ends there.
    pub fn margin(&self) -> usize {
        self.reach + 2 * Units::MOST_BYTES
    }

    /// Appends the best match that ends at each of `ends`, if there is any. `text` is of one document,
    /// starts with a whole token, and reaches past `ends` by the [margin](Self::margin) or to the
    /// document's ends. It starts at the offset `base`.
    pub fn find(&self, text: &[u8], ends: Range<usize>, base: u64, out: &mut Vec<Found>) {
        let mut at = self
            .units
            .floor(text, ends.start.saturating_sub(self.reach).min(text.len()));
        let last = 1 << (self.filter.len - 1);
        // Where the distance rises and falls, down the table's current column.
        let (mut rises, mut falls, mut distance) = (u64::MAX, 0, self.filter.len);
        while at + 1 < ends.end
            && let Some((unit, len)) = self.units.at(text, at)
        {
            let equal = self.filter.places_of(unit);
            let level = ((equal & rises).wrapping_add(rises) ^ rises) | equal | falls;
            let (up, down) = (falls | !(level | rises), rises & level);
            distance = distance + u32::from(up & last != 0) - u32::from(down & last != 0);
            (rises, falls) = (down << 1 | !(level | up << 1), level & up << 1);
            at += len;
            if distance <= self.most_errors && ends.contains(&at) && self.may_end_at(text, at) {
                out.extend(self.best_ending_at(text, at).map(|it| Found {
                    start: base + it.start,
                    end: base + it.end,
                    ..it
                }));
            }
        }
    }

    /// Of equally good ones, that whose length is closest to the pattern's, and then the longer.
    #[inline(never)]
    fn best_ending_at(&self, text: &[u8], end: usize) -> Option<Found> {
        const FAR: u32 = MOST_ERRORS + 1;
        let len = self.classes.len();
        let gaps = if self.allows_gaps {
            self.most_errors as usize
        } else {
            0
        };
        // After `taken` units, `band[i]` is their distance from the pattern's last `taken + i - gaps`.
        let mut band = [FAR; 2 * MOST_ERRORS as usize + 2];
        (0..=gaps).for_each(|left_out| band[gaps + left_out] = left_out as u32);
        let (mut start, mut best) = (end, None::<Found>);
        for taken in 1..=len + gaps {
            let Some((unit, bytes)) = self.units.before(text, start) else {
                break;
            };
            start -= bytes;
            let (mut above, mut least) = (FAR, FAR);
            for i in 0..=2 * gaps {
                above = match (taken + i).checked_sub(gaps) {
                    Some(0) => taken as u32,
                    Some(places) if places <= len => {
                        let changed = u32::from(!self.classes[len - places].contains(&unit));
                        (band[i] + changed).min(band[i + 1] + 1).min(above + 1)
                    }
                    _ => FAR,
                };
                band[i] = above;
                least = least.min(above);
            }
            if least > self.most_errors {
                break;
            }
            let stretch = taken.abs_diff(len) as u32;
            if stretch as usize <= gaps {
                let errors = band[len + gaps - taken];
                let is_best = best.is_none_or(|it| (errors, stretch) <= (it.errors, it.stretch));
                if errors <= self.most_errors && is_best && self.may_start_at(text, start) {
                    best = Some(Found {
                        start: start as u64,
                        end: end as u64,
                        errors,
                        stretch,
                    });
                }
            }
        }
        best
    }

    fn may_start_at(&self, text: &[u8], at: usize) -> bool {
        let before = self.units.before(text, at).map(|it| it.0);
        !(self.bounds.wants_words && is_in_word(before))
            && (!self.bounds.wants_whole_lines || before.is_none_or(|it| it == Unit::from(b'\n')))
            && (!self.bounds.wants_word_start || Starts::Words.admits_at(text, at))
    }

    fn may_end_at(&self, text: &[u8], at: usize) -> bool {
        let rest = &text[at..];
        let rest = rest
            .strip_prefix(b"\r")
            .filter(|_| self.bounds.ends_lines_with_crlf)
            .unwrap_or(rest);
        !(self.bounds.wants_words && is_in_word(self.units.at(text, at).map(|it| it.0)))
            && (!self.bounds.wants_whole_lines || rest.first().is_none_or(|&it| it == b'\n'))
    }
}

fn is_in_word(unit: Option<Unit>) -> bool {
    unit.and_then(char::from_u32)
        .is_some_and(regex_syntax::is_word_character)
}
