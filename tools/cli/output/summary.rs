//! What one query found and cost.

use std::time::Duration;

use sufdex::IoCounts;

use super::counted;
use super::json::Record;

pub struct Summary {
    pub count: u64,
    pub io: IoCounts,
    pub time: Duration,
}

impl Summary {
    pub fn to_json(&self) -> Record {
        Record::of_type("summary")
            .with("count", self.count)
            .with_io(self.io)
            .with("micros", self.time.as_micros() as u64)
    }

    /// `noun` is what was counted.
    pub fn to_text(&self, noun: &str) -> String {
        let kinds = self.io.pages_by_kind();
        let kinds: Vec<_> = kinds.map(|(kind, n)| format!("{kind} {n}")).collect();
        let kinds = match kinds.is_empty() {
            true => String::new(),
            false => format!(" ({})", kinds.join(", ")),
        };
        let (requests, rounds) = (self.io.requests(), self.io.round_trips());
        // On a local disk, all three are always the same.
        let kinds = match [requests, rounds] == [self.io.pages_read(); 2] {
            true => kinds,
            false => format!(
                "{kinds} by {} in {}",
                counted(requests, "request"),
                counted(rounds, "round trip")
            ),
        };
        format!(
            "{}, {} read{kinds}, {} from the pool, {} pinned, {} µs",
            counted(self.count, noun),
            counted(self.io.pages_read(), "page"),
            self.io.pool_hits(),
            self.io.pinned_hits(),
            self.time.as_micros(),
        )
    }
}
