//! Memory: the budget for writes, large allocations that fail politely, and cache hints.

mod address_space;
mod budget;

pub use address_space::{measure as measure_address_space, most_pool_bytes};
pub use budget::{Budget, Reservation};

use crate::{Error, Result, sys};

/// The most text of a segment that the system can both cache and map.
pub fn default_segment_bytes() -> u64 {
    (sys::physical_bytes() / 2).min(address_space::most_segment_bytes())
}

/// Makes room for `additional` items, or returns an error where `Vec::reserve` would abort.
pub fn reserve<T>(vector: &mut Vec<T>, additional: usize) -> Result<()> {
    let reserved = vector.try_reserve(additional);
    reserved.map_err(|_| out_of_memory(vector, additional))
}

/// As [`reserve`], with no room to spare.
pub fn reserve_exact<T>(vector: &mut Vec<T>, additional: usize) -> Result<()> {
    let reserved = vector.try_reserve_exact(additional);
    reserved.map_err(|_| out_of_memory(vector, additional))
}

fn out_of_memory<T>(items: &[T], additional: usize) -> Error {
    let bytes = (items.len().saturating_add(additional)).saturating_mul(size_of::<T>());
    Error::out_of_resources(format!("out of memory: cannot allocate {bytes} bytes"))
}

/// A vector of `len` default values.
pub fn zeroed<T: Clone + Default>(len: usize) -> Result<Vec<T>> {
    // `vec!` gets zeroed pages from the system without touching them, but cannot report failure.
    reserve(&mut Vec::<T>::new(), len)?;
    Ok(vec![T::default(); len])
}

pub const CACHE_LINE_BYTES: usize = 64;

/// Asks the processor to start loading `items[at]`. An index out of range is harmless.
#[inline(always)]
pub fn prefetch<T>(items: &[T], at: usize) {
    prefetch_address(items.as_ptr().wrapping_add(at).addr());
}

/// As [`prefetch`], for a loop that asks for dozens of lines ahead. They go to the second cache, which
/// can wait for about three times as many at once. A line that is needed at once comes later that way.
#[inline(always)]
pub fn prefetch_far<T>(items: &[T], at: usize) {
    load_line::<true>(items.as_ptr().wrapping_add(at).addr());
}

/// Asks the processor to start loading an address, which need not be valid.
#[inline(always)]
pub fn prefetch_address(address: usize) {
    load_line::<false>(address);
}

#[inline(always)]
fn load_line<const IS_FAR: bool>(address: usize) {
    #[cfg(target_arch = "x86_64")]
    #[expect(unsafe_code, reason = "sorting and searching wait on cache misses")]
    // SAFETY: a prefetch never faults and changes nothing that a program can see, whatever the
    // address, and every x86-64 processor has SSE.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _MM_HINT_T1, _mm_prefetch};
        match IS_FAR {
            true => _mm_prefetch::<_MM_HINT_T1>(std::ptr::without_provenance(address)),
            false => _mm_prefetch::<_MM_HINT_T0>(std::ptr::without_provenance(address)),
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}
