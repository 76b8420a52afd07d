//! A leaf: its points from bottom to top, in *rows* of one `y`. A row has its step up from the row
//! before, its first `x`, and the gaps to its other points.

use crate::encoding::bits::{self, BitWriter};
use crate::encoding::{BitReader, golomb_bits, wide_width_of};
use crate::segment::sparse::points::boxes::Child;
use crate::segment::sparse::points::{Rectangle, Stretch};

const STEP_WIDTH_BITS: u32 = 7;

/// Longer rows are cut, so that the next row always fills a leaf nearly to its end.
const MOST_ROW_LEN: usize = 64;

/// The order of the code for the next gap of a row, which follows the widths of those before it.
struct GapOrder(u32);

impl GapOrder {
    const FIRST: Self = Self(7);

    fn learn(&mut self, gap: u64) {
        self.0 = (self.0 + bits::width_of(gap)) / 2;
    }
}

/// For each point of a row but the first: `None` if it is next to the one before, which is common
/// since text repeats, and else the ranks between them less one, with the order of its code.
fn gaps(row: &[u32]) -> impl Iterator<Item = Option<(u64, u32)>> {
    let mut order = GapOrder::FIRST;
    row.windows(2).map(move |pair| {
        let gap = u64::from(pair[1] - pair[0]).checked_sub(2)?;
        let coded = (gap, order.0);
        order.learn(gap);
        Some(coded)
    })
}

fn row_bits(row: &[u32], step: u128, x_bits: u32) -> usize {
    let gap_bits = |gap: Option<_>| 1 + gap.map_or(0, |(gap, order)| golomb_bits(gap, order));
    (STEP_WIDTH_BITS + wide_width_of(step) + x_bits) as usize
        + golomb_bits(row.len() as u64 - 1, 0)
        + gaps(row).map(gap_bits).sum::<usize>()
}

/// Deals out `points`, which are indices into the slab by `y` and then by `x`, to full leaves.
pub fn encode_all(slab: Stretch, points: &[u32], payload_bytes: usize) -> Vec<(Vec<u8>, Child)> {
    let rows = points.chunk_by(|&a, &b| slab.y(a) == slab.y(b));
    let rows: Vec<_> = rows.flat_map(|row| row.chunks(MOST_ROW_LEN)).collect();
    let most_x_bits = bits::width_of(slab.ys.len() as u64 - 1);

    let (mut leaves, mut rest) = (Vec::new(), &rows[..]);
    while let Some(first) = rest.first() {
        let (mut used_bits, mut last_y) = (0, slab.y(first[0]));
        let fitting = rest.iter().take_while(|row| {
            let y = slab.y(row[0]);
            used_bits += row_bits(row, y - last_y, most_x_bits);
            last_y = y;
            used_bits <= 8 * payload_bytes
        });
        let (taken, later) = rest.split_at(fitting.count());
        leaves.push(encode(slab, taken));
        rest = later;
    }
    leaves
}

fn encode(slab: Stretch, rows: &[&[u32]]) -> (Vec<u8>, Child) {
    let x = |point: u32| slab.first_x + u64::from(point);
    let (left, right) = rows.iter().fold((u32::MAX, 0), |(left, right), row| {
        (row[0].min(left), row[row.len() - 1].max(right))
    });
    let bounds = Rectangle {
        x: x(left)..=x(right),
        y: slab.y(rows[0][0])..=slab.y(rows[rows.len() - 1][0]),
    };
    let leaf = Child::leaf(bounds, rows.iter().map(|row| row.len()).sum());

    let mut bytes = Vec::new();
    let mut writer = BitWriter::new(&mut bytes);
    let mut last_y = *leaf.bounds.y.start();
    for row in rows {
        let step = slab.y(row[0]) - last_y;
        last_y += step;
        writer.push(wide_width_of(step).into(), STEP_WIDTH_BITS);
        writer.push_wide(step, wide_width_of(step));
        writer.push_golomb(row.len() as u64 - 1, 0);
        writer.push((row[0] - left).into(), leaf.widths().0);
        for gap in gaps(row) {
            writer.push(gap.is_some().into(), 1);
            if let Some((gap, order)) = gap {
                writer.push_golomb(gap, order);
            }
        }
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
    let (mut y, mut unread) = (*leaf.bounds.y.start(), leaf.count);
    while unread > 0 && y <= *within.y.end() {
        let step_bits = reader.field(STEP_WIDTH_BITS) as u32;
        y += reader.wide_field(step_bits);
        let len = 1 + reader.golomb(0)?;
        unread = unread.checked_sub(len)?;
        if y > *leaf.bounds.y.end() || len > MOST_ROW_LEN as u64 {
            return None;
        }
        let mut x = leaf.bounds.x.start() + reader.field(leaf.widths().0);
        let (mut order, is_wanted) = (GapOrder::FIRST, within.y.contains(&y));
        for nth in 0..len {
            if nth > 0 {
                x += next_distance(&mut reader, &mut order)?;
            }
            if x > *leaf.bounds.x.end() {
                return None;
            } else if is_wanted && within.x.contains(&x) {
                visit(x, y);
            }
        }
    }
    Some(())
}

#[inline]
fn next_distance(reader: &mut BitReader, order: &mut GapOrder) -> Option<u64> {
    if reader.field(1) == 0 {
        return Some(1);
    }
    let gap = reader.golomb(order.0)?;
    order.learn(gap);
    Some(gap + 2)
}
