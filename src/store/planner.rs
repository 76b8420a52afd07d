//! Which segments to merge: the two methods of Overmars and van Leeuwen, as Grimsmo's thesis
//! applies them. Names are unique across segments, so any of them can be merged.

use super::MergePolicy;

/// Segments that are to become one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Group {
    /// Their indices, in order.
    pub members: Vec<usize>,
    pub size: u64,
}

pub struct Planner {
    pub policy: MergePolicy,
    /// The size of a flush.
    pub unit: u64,
    /// No merge makes a larger segment.
    pub largest: u64,
}

impl Planner {
    /// How segments of these sizes are grouped once no merge is due, smallest first. A merge that
    /// would at once be merged again is folded into the later one, so its text is written once.
    pub fn settle(&self, sizes: &[u64]) -> Vec<Group> {
        let mut groups = singles(sizes);
        loop {
            groups.sort_by_key(|group| group.size);
            let Some(due) = self.first_due(&groups) else {
                return groups;
            };
            let merged = groups.drain(due).reduce(join);
            groups.extend(merged);
        }
    }

    /// As few groups as first fit makes, largest segments first.
    pub fn compact(&self, sizes: &[u64]) -> Vec<Group> {
        let mut singles = singles(sizes);
        singles.sort_by_key(|single| std::cmp::Reverse(single.size));
        let mut groups: Vec<Group> = Vec::new();
        for single in singles {
            let fits = |group: &&mut Group| group.size + single.size <= self.largest;
            match groups.iter_mut().find(fits) {
                Some(group) => *group = join(group.clone(), single),
                None => groups.push(single),
            }
        }
        groups
    }

    /// The groups to merge in the lowest level that has too many.
    fn first_due(&self, by_size: &[Group]) -> Option<std::ops::Range<usize>> {
        let too_many = match self.policy {
            MergePolicy::Tiered { k } => k as usize,
            MergePolicy::Leveled { .. } => 2,
        };
        let mut start = 0;
        for level in by_size.chunk_by(|a, b| self.level(a.size) == self.level(b.size)) {
            let mut total = 0;
            let fitting = level.iter().take(too_many).take_while(|group| {
                total += group.size;
                total <= self.largest
            });
            let count = fitting.count();
            if level.len() >= too_many && count >= 2 {
                return Some(start..start + count);
            }
            start += level.len();
        }
        None
    }

    fn level(&self, size: u64) -> u32 {
        let (lowest_capacity, k) = match self.policy {
            MergePolicy::Tiered { k } => (self.unit, u64::from(k)),
            MergePolicy::Leveled { k } => (self.unit * u64::from(k - 1), u64::from(k)),
        };
        match size.div_ceil(lowest_capacity) {
            0 | 1 => 0,
            units => (units - 1).ilog(k) + 1,
        }
    }
}

fn singles(sizes: &[u64]) -> Vec<Group> {
    let single = |(index, &size)| Group {
        members: vec![index],
        size,
    };
    sizes.iter().enumerate().map(single).collect()
}

fn join(mut a: Group, b: Group) -> Group {
    a.members.extend(b.members);
    a.members.sort_unstable();
    a.size += b.size;
    a
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The sizes after this many flushes of size 1, largest first.
    fn after(flushes: u64, policy: MergePolicy, largest: u64) -> Vec<u64> {
        let planner = Planner {
            policy,
            unit: 1,
            largest,
        };
        let mut sizes = Vec::new();
        for _ in 0..flushes {
            sizes.push(1);
            sizes = planner
                .settle(&sizes)
                .iter()
                .rev()
                .map(|group| group.size)
                .collect();
        }
        sizes
    }

    #[test]
    fn both_methods_count_in_base_k_as_in_the_thesis() {
        let (one, two) = (MergePolicy::tiered(3), MergePolicy::leveled(3));
        assert_eq!(after(17, one, 1000), [9, 3, 3, 1, 1]);
        assert_eq!(after(18, one, 1000), [9, 9]);
        assert_eq!(after(16, two, 1000), [9, 6, 1]);
        assert_eq!(after(17, two, 1000), [9, 6, 2]);
        assert_eq!(after(18, two, 1000), [18]);
        assert_eq!(after(45, MergePolicy::tiered(2), 1000), [32, 8, 4, 1]);
        assert_eq!(after(45, MergePolicy::leveled(2), 1000), [32, 8, 4, 1]);
    }

    #[test]
    fn no_merge_passes_the_largest_size() {
        let policy = MergePolicy::default();
        let sizes = after(500, policy, 40);
        assert!(sizes[0] <= 40 && sizes.len() < 25, "{sizes:?}");
        let planner = Planner {
            policy,
            unit: 1,
            largest: 10,
        };
        let groups = planner.compact(&[3, 12, 6, 4, 7]).into_iter();
        let members: Vec<_> = groups.map(|group| group.members).collect();
        assert_eq!(members, [vec![1], vec![0, 4], vec![2, 3]]);
    }
}
