use super::*;
use crate::pager::PageSize;
use crate::segment::sparse::points::{NO_POINT, PointWriter};
use crate::segment::testing::written;
use crate::testing::workspace;

#[test]
fn rectangles_hold_what_a_scan_finds_in_them() {
    for seed in 0..60 {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let len = [0, 1, 50, 3000, 60_000][seed as usize % 5];
        // The ranks before `first` have no points, as if the segment were that large.
        let first = [0, 1 << 32, (1 << 47) - len][rng.usize(..3)];
        let plane = Plane {
            ranks: first + len,
            symbols: rng.u32(1..16),
            symbol_bits: rng.u32(1..=8),
        };
        let random_y = |rng: &mut fastrand::Rng| rng.u128(..1 << plane.y_bits());
        let common: Vec<_> = (0..rng.usize(1..50)).map(|_| random_y(rng)).collect();
        let rare = rng.f64() / 2.0;
        let y = |_| match rng.f64() {
            ..0.02 => NO_POINT,
            chance if chance < rare => random_y(rng),
            _ => common[rng.usize(..common.len()).min(rng.usize(..common.len()))],
        };
        let ys: Vec<_> = (0..len).map(y).collect();

        let workspace = &workspace(1 << 16);
        let (file, section) = written(|pages| {
            let mut writer = Box::new(KdWriter::new(plane, PageSize::MIN, workspace));
            writer.next_x = first;
            ys.chunks(rng.usize(500..30_000))
                .for_each(|ys| writer.add(ys).unwrap());
            writer.finish(pages).unwrap()
        });
        let tree = KdTree::from_section(&section, plane).unwrap();
        let points: Vec<_> = (first..)
            .zip(ys)
            .filter(|point| point.1 != NO_POINT)
            .collect();
        let mut stored = Vec::new();
        tree.verify(&file, &mut |x, y| stored.push((x, y))).unwrap();
        stored.sort_unstable();
        assert!(stored == points, "seed {seed}");

        let meter = &mut Meter::default();
        for _ in 0..30 {
            let (x, y) = (first + rng.u64(..=len), common[rng.usize(..common.len())]);
            let free = (1 << rng.u32(..=plane.y_bits())) - 1;
            let within = &Rectangle {
                x: x..=x + (rng.u64(..=len) >> rng.u32(..12)),
                y: y & !free..=y | free,
            };
            let is_within =
                |point: &&(u64, u128)| within.x.contains(&point.0) && within.y.contains(&point.1);
            let wanted: Vec<_> = points
                .iter()
                .filter(is_within)
                .map(|point| point.0)
                .collect();
            assert_eq!(
                tree.count(&file, within, meter).unwrap(),
                wanted.len() as u64
            );
            let (mut report, mut found) = (tree.report(within), Vec::new());
            while report.step(&file, &mut found, meter).unwrap() {}
            found.sort_unstable();
            assert!(found == wanted, "seed {seed}");
        }
    }
}
