//! Where the plane is cut. This is the paper's third heuristic.
//!
//! A query fixes at least the top symbol of `y`, and its range of `x` is mostly narrow. So cuts at
//! that symbol are free, while each further cut of `y` adds a leaf to narrow queries and helps only
//! wide ones. The order is therefore: `x` into stretches, `y` by its top symbol, `y` a few times
//! more where points are many, and `x` into leaves. Cuts of `y` fall between symbols, as queries'
//! edges do.

use super::leaf;
use crate::encoding::wide_width_of;
use crate::segment::sparse::points::boxes::Child;
use crate::segment::sparse::points::{Plane, Stretch};

const SAMPLE_LEN: usize = 64;

/// How often `y` is cut below its top symbol, wherever the points would fill two leaves. On source
/// code, two such cuts save a count of 4 bytes 15 page reads, and cost one of 20 bytes one more.
const DEEPER_CUTS: usize = 2;

pub struct Cutter<'a> {
    pub stretch: Stretch<'a>,
    pub plane: Plane,
}

impl Cutter<'_> {
    /// The leaves of the stretch, in order, cut on the current rayon pool.
    pub fn leaves(&self) -> Vec<(Vec<u8>, Child)> {
        self.cut(self.stretch.points(), DEEPER_CUTS)
    }

    fn cut(&self, points: Vec<u32>, deeper_cuts: usize) -> Vec<(Vec<u8>, Child)> {
        let ys = points.iter().map(|&point| self.stretch.y(point));
        let (least, most) = ys.fold((u128::MAX, 0), |(least, most), y| {
            (y.min(least), y.max(most))
        });
        if points.is_empty() {
            return Vec::new();
        }
        let payload_bytes = self.plane.page_size.payload();
        // A point takes about two bytes.
        let leaves = 2 * points.len() / payload_bytes;
        let is_top_cut = self.differing_symbol(least, most) + 1 == self.plane.symbols;
        let is_worth_it = match is_top_cut {
            true => leaves > 0,
            false => leaves >= 2 && deeper_cuts > 0,
        };
        if least == most || !is_worth_it {
            let y_bits = wide_width_of(most - least);
            return leaf::encode_all(self.stretch, &points, y_bits, payload_bytes);
        }
        let threshold = self.threshold(&points, least, most, is_top_cut);
        let (low, high) = points
            .into_iter()
            .partition(|&point| self.stretch.y(point) < threshold);
        let deeper_cuts = deeper_cuts - usize::from(!is_top_cut);
        let (mut low, high) = rayon::join(
            || self.cut(low, deeper_cuts),
            || self.cut(high, deeper_cuts),
        );
        low.extend(high);
        low
    }

    /// The highest symbol in which two values differ, counted from 0 for the lowest.
    fn differing_symbol(&self, a: u128, b: u128) -> u32 {
        wide_width_of(a ^ b).saturating_sub(1) / self.plane.symbol_bits
    }

    /// A value above `least` and up to `most`, at an edge of the median's symbol.
    fn threshold(&self, points: &[u32], least: u128, most: u128, is_top_cut: bool) -> u128 {
        let sample_at = |i| self.stretch.y(points[i * points.len() / SAMPLE_LEN]);
        let mut sample: [u128; SAMPLE_LEN] = std::array::from_fn(sample_at);
        sample.sort_unstable();
        // A cut that parts only a few points from the rest is no use, unless it is free.
        let symbol = match is_top_cut {
            true => self.plane.symbols - 1,
            false => self.differing_symbol(sample[SAMPLE_LEN / 8], sample[SAMPLE_LEN * 7 / 8]),
        };
        let shift = symbol * self.plane.symbol_bits;
        let median = sample[SAMPLE_LEN / 2] >> shift;
        let edges = [median << shift, (median + 1) << shift].into_iter();
        let imbalance = |&edge: &u128| {
            sample
                .partition_point(|&y| y < edge)
                .abs_diff(SAMPLE_LEN / 2)
        };
        let cutting = edges.filter(|&edge| least < edge && edge <= most);
        cutting.min_by_key(imbalance).unwrap_or(most)
    }
}
