//! Files: reads at an offset, identities, times, maps, and paths as bytes.

use std::fs::{File, Metadata};
use std::io;
use std::num::NonZeroU64;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::Path;

use memmap2::{Advice, Mmap};

#[cfg(feature = "parquet")]
pub fn read_at(file: &File, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
    file.read_at(buffer, offset)
}

pub fn read_exact_at(file: &File, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
    file.read_exact_at(buffer, offset)
}

pub fn write_all_at(file: &File, offset: u64, bytes: &[u8]) -> io::Result<()> {
    file.write_all_at(bytes, offset)
}

/// What a file or folder is known by, whatever the path to it.
#[derive(Clone, Copy, PartialEq)]
pub struct FileId {
    device: u64,
    pub inode: u64,
}

impl FileId {
    pub fn of(metadata: &Metadata) -> Self {
        Self {
            device: metadata.dev(),
            inode: metadata.ino(),
        }
    }
}

/// In nanoseconds since 1970. An earlier time wraps around.
pub fn modified_time(metadata: &Metadata) -> u64 {
    nanoseconds(metadata.mtime(), metadata.mtime_nsec())
}

/// As [`modified_time`], for the last change of any kind. No program can set this back.
#[cfg(feature = "input")]
pub fn changed_time(metadata: &Metadata) -> u64 {
    nanoseconds(metadata.ctime(), metadata.ctime_nsec())
}

fn nanoseconds(seconds: i64, fraction: i64) -> u64 {
    seconds.wrapping_mul(1_000_000_000).wrapping_add(fraction) as u64
}

/// On Unix, any bytes are a path.
#[cfg(feature = "input")]
pub fn as_path(bytes: &[u8]) -> &Path {
    use std::os::unix::ffi::OsStrExt;
    Path::new(std::ffi::OsStr::from_bytes(bytes))
}

/// Whether a path failed because its links lead only to each other.
#[cfg(feature = "input")]
pub fn is_link_loop(error: &io::Error) -> bool {
    error.raw_os_error() == Some(libc::ELOOP)
}

#[cfg(feature = "watch")]
pub fn is_out_of_descriptors(error: &io::Error) -> bool {
    error.raw_os_error() == Some(libc::EMFILE)
}

/// Linux watches each folder apart, so ignored ones need cost nothing. Elsewhere a tree is cheaper.
#[cfg(feature = "watch")]
pub const WATCHES_EACH_FOLDER: bool = cfg!(target_os = "linux");

/// Starts to bring these bytes into the system's cache. It is only advice, so it may fail.
#[cfg(target_os = "linux")]
pub fn read_ahead(file: &File, offset: u64, len: NonZeroU64) {
    let _ = rustix::fs::fadvise(file, offset, Some(len), rustix::fs::Advice::WillNeed);
}

#[cfg(not(target_os = "linux"))]
pub fn read_ahead(_: &File, _: u64, _: NonZeroU64) {}

#[cfg(target_os = "linux")]
pub fn sync_file_system_of(folder: &Path) -> io::Result<()> {
    Ok(rustix::fs::syncfs(File::open(folder)?)?)
}

#[cfg(not(target_os = "linux"))]
pub fn sync_file_system_of(folder: &Path) -> io::Result<()> {
    rustix::fs::sync();
    File::open(folder)?.sync_all()
}

#[expect(unsafe_code, reason = "there is no safe way to map a file")]
pub fn map(file: &File, reads_ahead: bool) -> io::Result<Mmap> {
    // SAFETY: three kinds of file are mapped, and none changes. A temporary file has no name by
    // which anything else could open it, and its only handle is given up for the map. The list of
    // checked files is only ever replaced by a rename, and any bytes are valid in it. No sufdex
    // process changes a finished segment, and the option that maps those tells its users that
    // nothing else may either; their bytes are copied out before they are checked or used.
    let map = unsafe { Mmap::map(file)? };
    if !reads_ahead {
        map.advise(Advice::Random)?;
    }
    Ok(map)
}
