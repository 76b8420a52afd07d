//! All that plans need to know of where an index is stored.

pub struct Costs {
    /// Whether reads that do not depend on each other share their wait if they are sent together.
    pub prefetches: bool,
    /// Reading so many pages side by side takes no longer than one more read in turn.
    pub pages_per_round_trip: u64,
    /// What the round trips of a walk in the BWT add to its cost, in pages.
    pub pages_per_walk: f64,
    /// So many candidates are listed before any of them is looked up in the text.
    pub candidates_ahead: usize,
    /// So many scans of a search are under way at most.
    pub most_scans: usize,
    /// Each stretch of a text that `overlap` searches on its own has so many least lengths of a span.
    pub spans_per_stretch: usize,
    /// With so many threads of their own, the queries of a batch wait side by side. Without any, they
    /// are sorted so that they share pages.
    pub waiting_threads: Option<usize>,
}

impl Costs {
    /// Each read takes its own short time.
    pub const LOCAL: Self = Self {
        prefetches: false,
        pages_per_round_trip: 1,
        pages_per_walk: 0.0,
        candidates_ahead: 1,
        most_scans: usize::MAX,
        spans_per_stretch: 64,
        waiting_threads: None,
    };

    /// A round trip takes the same long time, whether it brings one page or hundreds.
    pub const REMOTE: Self = Self {
        prefetches: true,
        pages_per_round_trip: 8,
        pages_per_walk: 2000.0,
        candidates_ahead: 4096,
        most_scans: 8,
        spans_per_stretch: 1,
        waiting_threads: Some(128),
    };
}
