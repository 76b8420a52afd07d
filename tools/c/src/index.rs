//! Opening, changing, cancelling and closing.

use std::ffi::{OsStr, c_char};
use std::os::unix::ffi::OsStrExt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use sufdex::{Canceller, Options};

use crate::calls::{Result, Status, bytes, call, give, invalid, required, string, take};

/// Opens an index that exists, only to read it. Any number of processes may.
pub const SUFDEX_READ: u32 = 0;
/// Opens an index that exists, to write it too. One handle at a time may.
pub const SUFDEX_WRITE: u32 = 1;
/// As SUFDEX_WRITE, but first creates the index if its folder is missing or empty.
pub const SUFDEX_CREATE: u32 = 2;

/// An open index. Any number of threads may use it at once.
pub struct Index {
    pub(crate) inner: Arc<sufdex::Index>,
    pub(crate) cancellations: Cancellations,
}

/// How often the calls of an index have been cancelled.
#[derive(Clone, Default)]
pub(crate) struct Cancellations(Arc<AtomicU64>);

impl Cancellations {
    /// Runs `work` until the next one.
    pub fn run<T>(&self, work: impl FnOnce() -> sufdex::Result<T>) -> Result<T> {
        let (count, before) = (Arc::clone(&self.0), self.0.load(Relaxed));
        Ok(Canceller::when(move || count.load(Relaxed) != before).run(work)?)
    }
}

pub(crate) unsafe fn index_at<'a>(index: *const Index) -> Result<&'a Index> {
    // SAFETY: the caller gives an open index, or NULL.
    required(unsafe { index.as_ref() }, "the index")
}

fn options_from(text: &str) -> Result<Options> {
    text.split_whitespace()
        .try_fold(Options::new(), |options, word| {
            let (name, value) = word.split_once('=').unwrap_or((word, ""));
            let number = || {
                value
                    .parse()
                    .map_err(|_| invalid(format!("{name} must be a number, not {value:?}")))
            };
            Ok(match name {
                "layout" => options.layout(value.parse()?),
                "fold" => options.fold(value.parse()?),
                "pool_bytes" => options.pool_bytes(number()?),
                "memory_bytes" => options.memory_bytes(number()?),
                "threads" => options.threads(number()? as usize),
                "durable" => options.durable(number()? != 0),
                _ => {
                    let known = "layout, fold, pool_bytes, memory_bytes, threads and durable";
                    return Err(invalid(format!(
                        "there is no option {name:?}; there are {known}"
                    )));
                }
            })
        })
}

/// Opens the index in the folder `path`. `mode` is SUFDEX_READ, SUFDEX_WRITE or SUFDEX_CREATE. `options` is
/// NULL, or words such as "layout=tiny fold=case,accents". The caller owns `*index`, and gives it to
/// sufdex_close.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sufdex_open(
    path: *const c_char,
    mode: u32,
    options: *const c_char,
    index: *mut *mut Index,
) -> Status {
    // SAFETY: the caller keeps to the header's rules for pointers.
    unsafe {
        give(index, || {
            let path = OsStr::from_bytes(required(string(path), "the path")?);
            let options = options_from(&String::from_utf8_lossy(
                string(options).unwrap_or_default(),
            ))?;
            let inner = match mode {
                SUFDEX_READ => options.open_read_only(path),
                SUFDEX_WRITE => options.open(path),
                SUFDEX_CREATE => options.open_or_create(path),
                _ => return Err(invalid(format!("there is no mode {mode}"))),
            };
            Ok(Index {
                inner: Arc::new(inner?),
                cancellations: Cancellations::default(),
            })
        })
    }
}

/// Finishes due merges, makes all commits durable, ends the index's threads and frees it, whatever the status.
/// NULL does nothing. No other call may be using the handle. Results stay usable. So does a batch, and then the
/// commits are only made durable: the rest waits until that ends, and no merge is finished.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sufdex_close(index: *mut Index) -> Status {
    call(|| {
        // SAFETY: the caller gives up the handle.
        match unsafe { take(index) }.map(|it| Arc::try_unwrap(it.inner)) {
            Some(Ok(index)) => Ok(index.close()?),
            Some(Err(shared)) => Ok(shared.sync()?),
            None => Ok(()),
        }
    })
}

/// Lets a handle that only reads see what has been committed since it was opened or last refreshed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sufdex_refresh(index: *const Index) -> Status {
    // SAFETY: the caller keeps to the header's rules for pointers.
    call(|| Ok(unsafe { index_at(index) }?.inner.refresh().map(drop)?))
}

/// Stops the queries and changes that are under way on this index and its batches, and its open results. Later
/// calls run as usual. Any thread may call it, and so may a signal handler, but not once sufdex_close has begun.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sufdex_cancel(index: *const Index) {
    // SAFETY: the caller gives an open index, or NULL.
    if let Some(index) = unsafe { index.as_ref() } {
        index.cancellations.0.fetch_add(1, Relaxed);
    }
}

/// Adds a document, in the place of any that has this name, and commits.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sufdex_add(
    index: *const Index,
    name: *const c_char,
    name_len: usize,
    text: *const c_char,
    text_len: usize,
) -> Status {
    call(|| {
        // SAFETY: the caller keeps to the header's rules for pointers.
        let (index, name, text) = unsafe {
            (
                index_at(index)?,
                bytes(name, name_len, "the name")?,
                bytes(text, text_len, "the text")?,
            )
        };
        index
            .cancellations
            .run(|| index.inner.add(name, text).map(drop))
    })
}

/// Removes the document of this name, and commits. `was_there` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sufdex_remove(
    index: *const Index,
    name: *const c_char,
    name_len: usize,
    was_there: *mut bool,
) -> Status {
    // SAFETY: the caller keeps to the header's rules for pointers.
    call(|| unsafe {
        let (index, name) = (index_at(index)?, bytes(name, name_len, "the name")?);
        let removed = index.cancellations.run(|| index.inner.remove(name))?;
        if !was_there.is_null() {
            was_there.write(removed);
        }
        Ok(())
    })
}
