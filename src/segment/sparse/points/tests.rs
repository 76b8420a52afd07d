use super::*;
use crate::segment::testing::written;
use crate::testing::workspace;

#[test]
fn the_kd_tree_agrees_with_a_scan() {
    agrees_with_a_scan(Points::KdTree, true);
}

#[test]
fn the_r_tree_agrees_with_a_scan() {
    agrees_with_a_scan(Points::RTree, true);
}

/// It stores something for every rank, so its wide counters have a test of their own.
#[test]
fn the_wavelet_tree_agrees_with_a_scan() {
    agrees_with_a_scan(Points::Wavelet, false);
}

fn agrees_with_a_scan(kind: Points, may_skip_ranks: bool) {
    for seed in 0..60 {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let len = [0, 1, 50, 3000, 60_000][seed as usize % 5];
        // The ranks before `first` have no points, as if the segment were that large.
        let first = [0, 1 << 32, (1 << 47) - len][rng.usize(..3)] * u64::from(may_skip_ranks);
        let plane = Plane {
            ranks: first + len,
            symbols: rng.u32(1..16),
            symbol_bits: rng.u32(1..=8),
            page_size: PageSize::MIN,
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
        let (mut file, sections) = written(|pages| {
            let (mut writer, mut first_x) = (writer(kind, plane, workspace), first);
            for ys in ys.chunks(rng.usize(500..30_000)) {
                writer.add(Stretch { first_x, ys }).unwrap();
                first_x += ys.len() as u64;
            }
            writer.finish(pages).unwrap()
        });
        let tree = open(kind, &sections, plane, &mut file).unwrap();
        let points: Vec<_> = (first..)
            .zip(ys)
            .filter(|point| point.1 != NO_POINT)
            .collect();
        let mut stored = Vec::new();
        tree.verify(&file, workspace, &mut |x, y| stored.push((x, y)))
            .unwrap();
        stored.sort_unstable();
        assert!(stored == points, "seed {seed}");

        let cx = &mut Context::default();
        for _ in 0..30 {
            let (x, y) = (first + rng.u64(..=len), common[rng.usize(..common.len())]);
            let free = (1 << rng.u32(..=plane.y_bits())) - 1;
            // Queries ask for the values with some prefix, but any range must do.
            let beyond = if rng.u32(..4) == 0 { random_y(rng) } else { 0 };
            let within = &Rectangle {
                x: x..=x + (rng.u64(..=len) >> rng.u32(..12)),
                y: y & !free..=(y | free) + beyond,
            };
            let is_within =
                |point: &&(u64, u128)| within.x.contains(&point.0) && within.y.contains(&point.1);
            let wanted: Vec<_> = points
                .iter()
                .filter(is_within)
                .map(|point| point.0)
                .collect();
            assert_eq!(tree.count(&file, within, cx).unwrap(), wanted.len() as u64);
            let (mut report, mut found) = (tree.report(within), Vec::new());
            while report.step(&file, &mut found, cx).unwrap() {}
            found.sort_unstable();
            assert!(found == wanted, "seed {seed}");
        }
    }
}
