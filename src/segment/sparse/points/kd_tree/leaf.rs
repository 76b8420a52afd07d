//! A leaf: its distinct values of `y`, and then its points from left to right, each as the gap from
//! the one before and the number of its value. Text repeats, so there are few values.

use std::collections::HashMap;

use crate::encoding::bits::{self, BitWriter};
use crate::encoding::{BitReader, golomb_bits};
use crate::segment::sparse::points::boxes::Child;
use crate::segment::sparse::points::{Rectangle, Stretch};

const LEN_BITS: u32 = 20;
const ORDER_BITS: u32 = 5;

fn id_bits(values: usize) -> u32 {
    bits::width_of(values as u64 - 1)
}

/// Cuts `points`, which are increasing indices into the stretch, into leaves that each fill a page.
/// No two of their values differ by more than `y_bits` hold.
pub fn encode_all(
    stretch: Stretch,
    mut points: &[u32],
    y_bits: u32,
    payload_bytes: usize,
) -> Vec<(Vec<u8>, Child)> {
    let mean_gap = (points[points.len() - 1] - points[0]) / points.len() as u32;
    let order = bits::width_of(mean_gap.into()).saturating_sub(2);
    let room = 8 * payload_bytes - (LEN_BITS + ORDER_BITS) as usize;

    let mut ids: HashMap<u128, u32, foldhash::fast::RandomState> = HashMap::default();
    let (mut leaves, mut point_ids) = (Vec::new(), Vec::new());
    while !points.is_empty() {
        let (mut values, mut gap_bits) = (Vec::new(), 0);
        for (i, &point) in points.iter().enumerate() {
            let y = stretch.y(point);
            let id = *ids.entry(y).or_insert(values.len() as u32);
            let value_count = values.len().max(id as usize + 1);
            gap_bits += golomb_bits(gap_before(points, i), order);
            if gap_bits + value_count * y_bits as usize + (i + 1) * id_bits(value_count) as usize
                > room
            {
                break;
            }
            values.extend((value_count > values.len()).then_some((y, id)));
            point_ids.push(id);
        }
        let (taken, rest) = points.split_at(point_ids.len());
        leaves.push(encode(stretch.first_x, taken, &point_ids, values, order));
        points = rest;
        ids.clear();
        point_ids.clear();
    }
    leaves
}

#[inline]
fn gap_before(points: &[u32], i: usize) -> u64 {
    i.checked_sub(1)
        .map_or(0, |before| points[i] - points[before] - 1)
        .into()
}

fn encode(
    first_x: u64,
    points: &[u32],
    ids: &[u32],
    mut values: Vec<(u128, u32)>,
    order: u32,
) -> (Vec<u8>, Child) {
    values.sort_unstable();
    let x = |i: usize| first_x + u64::from(points[i]);
    let bounds = Rectangle {
        x: x(0)..=x(points.len() - 1),
        y: values[0].0..=values[values.len() - 1].0,
    };
    let leaf = Child::leaf(bounds, points.len());
    let mut bytes = Vec::new();
    let mut writer = BitWriter::new(&mut bytes);
    writer.push(values.len() as u64, LEN_BITS);
    writer.push(order.into(), ORDER_BITS);
    let (mut sorted_ids, y_bits) = (vec![0; values.len()], leaf.widths().1);
    for (&(y, id), sorted_id) in values.iter().zip(0..) {
        writer.push_wide(y - values[0].0, y_bits);
        sorted_ids[id as usize] = sorted_id;
    }
    for (i, &id) in ids.iter().enumerate() {
        writer.push_golomb(gap_before(points, i), order);
        writer.push(sorted_ids[id as usize], id_bits(values.len()));
    }
    writer.finish();
    (bytes, leaf)
}

pub fn visit(
    bytes: &[u8],
    leaf: &Child,
    within: &Rectangle,
    visit: &mut dyn FnMut(u64, u128),
) -> Option<()> {
    let mut reader = BitReader::new(bytes, 0);
    let (len, order) = (
        reader.field(LEN_BITS) as usize,
        reader.field(ORDER_BITS) as u32,
    );
    let (y_bits, values) = (leaf.widths().1, reader);
    if len == 0 {
        return None;
    }
    reader.at += len * y_bits as usize;

    let mut next_x = *leaf.bounds.x.start();
    for _ in 0..leaf.count {
        let x = next_x + reader.golomb(order)?;
        let id = reader.field(id_bits(len)) as usize;
        if x > *leaf.bounds.x.end() || id >= len {
            return None;
        } else if x > *within.x.end() {
            break;
        } else if x >= *within.x.start() {
            let mut value = values;
            value.at += id * y_bits as usize;
            let y = Some(leaf.bounds.y.start() + value.wide_field(y_bits));
            let y = y.filter(|y| y <= leaf.bounds.y.end())?;
            if within.y.contains(&y) {
                visit(x, y);
            }
        }
        next_x = x + 1;
    }
    Some(())
}
