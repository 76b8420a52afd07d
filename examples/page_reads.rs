//! Counting page reads: the same query in two layouts, cold and warm, and each page that it visits.
//!
//!     cargo run --example page_reads

use std::error::Error;

use sufdex::{Layout, Options, QueryKind};

const PATTERN: &str = "12345 is";

fn main() -> Result<(), Box<dyn Error>> {
    let squares = (0..20_000_u64).map(|n| format!("the square of {n} is {}\n", n * n));
    let text: String = squares.collect();

    for layout in [Layout::Pat, Layout::sparse(4)] {
        let folder = tempfile::tempdir()?;
        let index = Options::new().layout(layout).create(folder.path())?;
        index.bulk_load([("squares", &text)])?;
        println!(
            "{layout}: {} bytes for {} of text",
            index.info().disk_bytes,
            text.len()
        );

        for pool in ["cold", "warm"] {
            let answer = index.count(PATTERN)?;
            let (read, pooled) = (answer.io.pages_read(), answer.io.pool_hits());
            println!(
                "  {pool}: count {}, pages read {read}, from the pool {pooled}",
                answer.value
            );
        }
        index.clear_pool();
        for visit in index.explain(QueryKind::Count, PATTERN)?.visits {
            println!(
                "  {:>5} {:<9} {:<7} {}",
                visit.page, visit.kind, visit.source, visit.reason
            );
        }
    }
    Ok(())
}
