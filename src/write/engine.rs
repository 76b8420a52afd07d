//! What a handle that writes shares with its background threads.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard};

use arc_swap::ArcSwap;

use super::signals::Signals;
use super::writer::Writer;
use crate::locks::lock;
use crate::store::{LiveSegment, State, Store};
use crate::{Error, Result};

/// Locks are taken in the order of the fields.
pub struct Engine {
    pub store: Arc<Store>,
    /// What queries see.
    latest: Arc<ArcSwap<State>>,
    /// Held for the whole of a caller's commit.
    pub(super) turn: Mutex<()>,
    /// Held by whoever is flushing.
    pub(super) flushing: Mutex<()>,
    /// Held by whoever is merging.
    pub(super) merging: Mutex<()>,
    /// Held for each step that changes files or publishes a state.
    writer: Mutex<Writer>,
    pub(super) signals: Signals,
    is_interrupted: AtomicBool,
}

impl Engine {
    pub fn new(writer: Writer, latest: Arc<ArcSwap<State>>) -> Self {
        Self {
            store: Arc::clone(&latest.load().store),
            latest,
            turn: Mutex::default(),
            flushing: Mutex::default(),
            merging: Mutex::default(),
            writer: Mutex::new(writer),
            signals: Signals::default(),
            is_interrupted: AtomicBool::new(false),
        }
    }

    pub fn state(&self) -> Arc<State> {
        self.latest.load_full()
    }

    pub fn segments(&self) -> Vec<LiveSegment> {
        self.latest.load().segments.clone()
    }

    /// The writer, even if it has failed.
    pub fn any_writer(&self) -> MutexGuard<'_, Writer> {
        lock(&self.writer)
    }

    pub fn writer(&self) -> Result<MutexGuard<'_, Writer>> {
        let writer = self.writer_even_if_interrupted()?;
        self.check_not_interrupted()?;
        Ok(writer)
    }

    pub fn writer_even_if_interrupted(&self) -> Result<MutexGuard<'_, Writer>> {
        let writer = self.any_writer();
        writer.check_usable()?;
        Ok(writer)
    }

    pub fn interrupt(&self) {
        self.is_interrupted.store(true, Relaxed);
    }

    pub(super) fn check_not_interrupted(&self) -> Result<()> {
        if self.is_interrupted.load(Relaxed) {
            let path = self.store.path().to_owned();
            return Err(Error::Interrupted { path });
        }
        Ok(())
    }

    /// Fails if the index cannot be written, or if background work failed since the last call.
    pub fn begin_write(&self) -> Result<()> {
        drop(self.writer()?);
        self.signals.take_error()
    }

    /// Deletes the files that are no longer listed. That is slow, so commits go on meanwhile.
    pub(super) fn collect_garbage(&self) -> Result<()> {
        let garbage = self.writer_even_if_interrupted()?.take_garbage();
        let mut result = Ok(());
        for name in garbage {
            if let Err(error) = self.store.folder.remove(&name) {
                self.writer_even_if_interrupted()?.discard(name);
                result = Err(error);
            }
        }
        result
    }

    pub fn store_settings(&self) -> Result<()> {
        self.writer()?.store_settings(&self.segments())
    }

    /// Makes these the segments of the index: on disk, and then for queries. With `flushed`, they
    /// take the place of the frozen tier.
    pub(super) fn switch_to(
        &self,
        writer: &mut Writer,
        mut segments: Vec<LiveSegment>,
        flushed: bool,
    ) -> Result<()> {
        segments.retain(|live| live.live_documents() > 0);
        let mut next = State {
            segments,
            ..State::clone(&self.state())
        };
        next.pin()?;
        for stored in next.segments.iter().flat_map(|it| it.segment.fields()) {
            // A commit may have settled another type meanwhile. The segment then does without the field.
            let _ = writer.fields.learn(&stored.table.field);
        }
        writer.commit(LiveSegment::entries(&next.segments), flushed)?;
        if flushed {
            next.fresh.frozen.take();
        }
        self.publish(writer, next);
        self.signals.notify();
        Ok(())
    }

    /// Shows queries the `next` state, which was made from the latest under the same lock.
    pub(super) fn publish(&self, writer: &Writer, mut next: State) {
        next.files = writer.file_sizes();
        next.fields = writer.fields.clone();
        next.inputs = writer.inputs.clone();
        next.history = writer.history.clone();
        self.latest.store(Arc::new(next));
    }
}

/// An engine that is borrowed, or that a batch keeps alive together with its index.
#[derive(Clone)]
pub enum EngineRef<'a> {
    Borrowed(&'a Engine),
    Owned(
        Arc<Engine>,
        #[expect(dead_code, reason = "it is held for the index")] Arc<dyn Send + Sync>,
    ),
}

impl<'a> From<&'a Engine> for EngineRef<'a> {
    fn from(engine: &'a Engine) -> Self {
        Self::Borrowed(engine)
    }
}

impl std::ops::Deref for EngineRef<'_> {
    type Target = Engine;

    fn deref(&self) -> &Engine {
        match self {
            Self::Borrowed(engine) => engine,
            Self::Owned(engine, _) => engine,
        }
    }
}
