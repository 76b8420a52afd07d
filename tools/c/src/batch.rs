//! Changes that are committed together.

use std::ffi::c_char;

use crate::calls::{Result, Status, bytes, call, give, required, take};
use crate::index::{Cancellations, Index, index_at};

/// Changes that are committed together or not at all. A large one is a bulk load, in bounded memory. One thread
/// at a time may use it.
pub struct Batch {
    inner: sufdex::Batch<'static>,
    cancellations: Cancellations,
}

unsafe fn batch_at<'a>(batch: *mut Batch) -> Result<&'a mut Batch> {
    // SAFETY: the caller gives a batch that no other thread uses, or NULL.
    required(unsafe { batch.as_mut() }, "the batch")
}

/// The caller owns `*batch`, and gives it to sufdex_batch_commit or sufdex_batch_abort.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sufdex_batch_begin(index: *const Index, batch: *mut *mut Batch) -> Status {
    // SAFETY: the caller keeps to the header's rules for pointers.
    unsafe {
        give(batch, || {
            let index = index_at(index)?;
            Ok(Batch {
                inner: index.inner.owned_batch()?,
                cancellations: index.cancellations.clone(),
            })
        })
    }
}

/// As sufdex_add, within the batch.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sufdex_batch_add(
    batch: *mut Batch,
    name: *const c_char,
    name_len: usize,
    text: *const c_char,
    text_len: usize,
) -> Status {
    call(|| {
        // SAFETY: the caller keeps to the header's rules for pointers.
        let (batch, name, text) = unsafe {
            (
                batch_at(batch)?,
                bytes(name, name_len, "the name")?,
                bytes(text, text_len, "the text")?,
            )
        };
        batch.cancellations.run(|| batch.inner.add(name, text))
    })
}

/// As sufdex_remove, within the batch.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sufdex_batch_remove(
    batch: *mut Batch,
    name: *const c_char,
    name_len: usize,
) -> Status {
    call(|| {
        // SAFETY: the caller keeps to the header's rules for pointers.
        let (batch, name) = unsafe { (batch_at(batch)?, bytes(name, name_len, "the name")?) };
        batch.cancellations.run(|| batch.inner.remove(name))
    })
}

/// Commits the batch, and frees it whatever the status.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sufdex_batch_commit(batch: *mut Batch) -> Status {
    call(|| {
        // SAFETY: the caller gives up the handle.
        let Batch {
            inner,
            cancellations,
        } = required(unsafe { take(batch) }, "the batch")?;
        cancellations.run(|| inner.commit().map(drop))
    })
}

/// Frees the batch, and commits none of it. NULL does nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sufdex_batch_abort(batch: *mut Batch) {
    call(|| {
        // SAFETY: the caller gives up the handle.
        drop(unsafe { take(batch) });
        Ok(())
    });
}
