//! What an index's handles record of their reads and writes.

use std::sync::{Arc, Mutex};

use sufdex::{ByteCounter, Options, PageVisit};

use crate::calls::lock;

/// The handle that takes a reader's place, at its first write, goes on with a clone.
#[derive(Clone, Default)]
pub struct Recorder {
    pub bytes: ByteCounter,
    /// `None` unless pages are traced.
    trace: Option<Arc<Mutex<Vec<PageVisit>>>>,
}

impl Recorder {
    pub fn new(traces_pages: bool) -> Self {
        Self {
            bytes: ByteCounter::new(),
            trace: traces_pages.then(Arc::default),
        }
    }

    pub fn added_to(&self, options: Options) -> Options {
        let options = options.byte_counter(&self.bytes);
        match self.trace.clone() {
            Some(trace) => options.trace_pages(move |visit| lock(&trace).push(visit)),
            None => options,
        }
    }

    pub fn take_trace(&self) -> Option<Vec<PageVisit>> {
        self.trace.as_ref().map(|it| std::mem::take(&mut *lock(it)))
    }
}
