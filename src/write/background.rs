//! The threads that flush and merge while queries and writes go on.
//!
//! There is one of each, so that a long merge does not hold up flushes. They call what a caller
//! could call; nothing depends on their running.

use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use super::engine::Engine;
use super::removed_index::MOST_SCANNED_PAGES_IN_BACKGROUND;
use crate::{Result, threads};

/// Dropping this waits for the jobs under way.
pub struct Background {
    engine: Arc<Engine>,
    threads: Vec<JoinHandle<()>>,
}

impl Background {
    pub fn start(engine: &Arc<Engine>) -> Result<Self> {
        let mut background = Self {
            engine: Arc::clone(engine),
            threads: Vec::new(),
        };
        background.spawn("sufdex-flush", flush_due)?;
        background.spawn("sufdex-merge", merge_due)?;
        Ok(background)
    }

    fn spawn(&mut self, name: &str, job: fn(&Engine) -> Result<Duration>) -> Result<()> {
        let engine = Arc::clone(&self.engine);
        let serve = move || engine.signals.serve(|| job(&engine));
        self.threads.push(threads::spawn(name, serve)?);
        Ok(())
    }
}

fn flush_due(engine: &Engine) -> Result<Duration> {
    let flush_age = engine.store.options.flush_age;
    engine.flush_older_than(flush_age)?;
    let age = engine.writer()?.log_age();
    Ok(age.map_or(Duration::MAX, |age| flush_age.saturating_sub(age)))
}

/// A merge's commit is a change, so any further merge follows at once.
fn merge_due(engine: &Engine) -> Result<Duration> {
    if !engine.merge_once(&|_| ())? {
        engine.index_removed_once(MOST_SCANNED_PAGES_IN_BACKGROUND, &|_| ())?;
    }
    Ok(Duration::MAX)
}

impl Drop for Background {
    fn drop(&mut self) {
        self.engine.signals.stop();
        for thread in self.threads.drain(..) {
            // A panic has been printed already.
            let _ = thread.join();
        }
    }
}
