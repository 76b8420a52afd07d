//! The library's log messages, kept until a caller's thread takes them.
//!
//! A background thread must not take the GIL to log: the thread that has it may be waiting for that
//! one to end, as when a handle is dropped.

use std::sync::{Arc, LazyLock, Mutex};

use arc_swap::ArcSwap;
use log::{Level, LevelFilter, Log, Metadata, Record};
use pyo3::prelude::*;

use crate::calls::lock;

const MOST_MESSAGES: usize = 256;

/// Swapped for a new one after a fork, which may have found it locked.
static QUEUE: LazyLock<ArcSwap<Mutex<Queue>>> = LazyLock::new(ArcSwap::default);

#[derive(Default)]
struct Queue {
    messages: Vec<(Level, String)>,
    /// How many found no room, and the level of the most severe.
    dropped: Option<(u64, Level)>,
}

impl Queue {
    fn push(&mut self, level: Level, message: String) {
        self.messages.push((level, message));
        if self.messages.len() > MOST_MESSAGES {
            // The oldest of the least severe goes, so that routine work crowds out no error.
            let places = (0..self.messages.len()).rev();
            let place = places.max_by_key(|&place| self.messages[place].0);
            let (level, _) = self.messages.remove(place.unwrap_or(0));
            let (count, worst) = self.dropped.unwrap_or((0, level));
            self.dropped = Some((count + 1, worst.min(level)));
        }
    }
}

struct Logger;

impl Log for Logger {
    fn enabled(&self, metadata: &Metadata) -> bool {
        // The library's dependencies log too.
        metadata.target().split("::").next() == Some("sufdex")
    }

    fn log(&self, record: &Record) {
        if self.enabled(record.metadata()) {
            let message = record.args().to_string();
            lock(&QUEUE.load()).push(record.level(), message);
        }
    }

    fn flush(&self) {}
}

pub fn start_keeping() {
    LazyLock::force(&QUEUE);
    if log::set_logger(&Logger).is_ok() {
        log::set_max_level(LevelFilter::Debug);
    }
}

/// For a forked child. The messages so far are its parent's to tell.
pub fn disown() {
    std::mem::forget(QUEUE.swap(Arc::default()));
}

/// Each message since the last call, with its level as a number of Python's `logging`.
#[pyfunction]
pub fn take_messages() -> Vec<(u8, String)> {
    let Queue { messages, dropped } = std::mem::take(&mut *lock(&QUEUE.load()));
    let note = dropped.map(|(count, level)| (level, format!("log messages dropped: {count}")));
    let all = note.into_iter().chain(messages);
    all.map(|(level, text)| (number(level), text)).collect()
}

fn number(level: Level) -> u8 {
    match level {
        Level::Error => 40,
        Level::Warn => 30,
        Level::Info => 20,
        Level::Debug | Level::Trace => 10,
    }
}
