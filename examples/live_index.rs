//! Embedding a live index: one thread changes notes while another searches them.
//!
//!     cargo run --example live_index

use std::error::Error;
use std::thread;

use sufdex::{Index, SearchOptions};

fn write_notes(index: &Index) -> sufdex::Result<()> {
    for day in 1..=30 {
        // Durable and searchable when it returns.
        index.add(
            format!("day {day}"),
            format!("Watered {day} plants.\nTODO: buy soil\n"),
        )?;
    }
    // Queries see all of a batch or none of it.
    let mut batch = index.batch()?;
    for day in 1..30 {
        batch.remove(format!("day {day}"))?;
    }
    batch.add("summary", "Todo: fewer plants\n")?;
    batch.commit().map(drop)
}

fn main() -> Result<(), Box<dyn Error>> {
    let folder = tempfile::tempdir()?;
    let index = Index::create(folder.path())?;
    thread::scope(|scope| {
        let writer = scope.spawn(|| write_notes(&index));
        println!(
            "So far there are {} things to do.",
            index.count("TODO")?.value
        );
        writer.join().expect("it does not panic")
    })?;
    index.close()?;

    // Any number of processes may do this, also beside a writer.
    let index = Index::open_read_only(folder.path())?;
    let search = SearchOptions::new()
        .regex(true)
        .ignore_case(true)
        .build(["^todo:"])?;
    for line in index.search(&search)? {
        let line = line?;
        let (name, text) = (
            line.document.name().escape_ascii(),
            line.text.escape_ascii(),
        );
        println!("{name}:{}: {text}", line.number);
    }
    Ok(())
}
