//! What every call does: it checks pointers, turns errors into a status, and stops panics.

use std::cell::{Cell, RefCell};
use std::ffi::{CStr, CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};

use sufdex::ErrorKind;

/// SUFDEX_OK, or the kind of an error. Later versions may add kinds.
pub type Status = i32;

/// The call has succeeded.
pub const SUFDEX_OK: Status = 0;
/// A pointer, a flag, an option or a pattern does not suit, or a batch has failed before.
pub const SUFDEX_INVALID: Status = 1;
/// There is no index at the path.
pub const SUFDEX_NOT_FOUND: Status = 2;
/// Another writer has the index open.
pub const SUFDEX_BUSY: Status = 3;
/// The handle cannot write.
pub const SUFDEX_NOT_WRITABLE: Status = 4;
/// sufdex_cancel has stopped the call, which has committed nothing.
pub const SUFDEX_CANCELLED: Status = 5;
/// The system has refused a file operation.
pub const SUFDEX_IO: Status = 6;
/// Stored bytes are missing or altered.
pub const SUFDEX_DAMAGED: Status = 7;
/// The system gives too little memory, or too few threads.
pub const SUFDEX_NO_RESOURCES: Status = 8;
/// The path holds something else, or a newer format, or the index must be opened again.
pub const SUFDEX_UNUSABLE: Status = 9;
/// A fault of sufdex itself.
pub const SUFDEX_INTERNAL: Status = 10;
/// A document is past a limit, and is left out. A batch can go on after this error, and after no other.
pub const SUFDEX_BAD_DOCUMENT: Status = 11;
/// A commit has failed, and could not be taken back. The index has all of it or none: open it again to see which.
pub const SUFDEX_IN_DOUBT: Status = 12;

/// The edition of this interface. It rises whenever a call, a flag or a field is added.
pub const SUFDEX_INTERFACE_VERSION: u32 = 1;

thread_local! {
    static MESSAGE: RefCell<CString> = RefCell::default();
    pub(crate) static PAGES_READ: Cell<u64> = const { Cell::new(0) };
}

pub(crate) struct Error(Status, String);

pub(crate) type Result<T> = std::result::Result<T, Error>;

impl From<sufdex::Error> for Error {
    fn from(error: sufdex::Error) -> Self {
        let status = match error.kind() {
            _ if matches!(error, sufdex::Error::InDoubt { .. }) => SUFDEX_IN_DOUBT,
            ErrorKind::InvalidArgument => SUFDEX_INVALID,
            ErrorKind::Input => SUFDEX_BAD_DOCUMENT,
            ErrorKind::NotFound => SUFDEX_NOT_FOUND,
            ErrorKind::Busy => SUFDEX_BUSY,
            ErrorKind::ReadOnly => SUFDEX_NOT_WRITABLE,
            ErrorKind::Cancelled => SUFDEX_CANCELLED,
            ErrorKind::Io(_) => SUFDEX_IO,
            ErrorKind::Damaged => SUFDEX_DAMAGED,
            ErrorKind::OutOfResources => SUFDEX_NO_RESOURCES,
            _ => SUFDEX_UNUSABLE,
        };
        Self(status, error.to_string())
    }
}

pub(crate) fn invalid(cause: impl Into<String>) -> Error {
    Error(SUFDEX_INVALID, cause.into())
}

pub(crate) fn call(work: impl FnOnce() -> Result<()>) -> Status {
    let result = catch_unwind(AssertUnwindSafe(|| sufdex::host::as_guest(work)));
    let Err(Error(status, message)) =
        result.unwrap_or_else(|_| Err(Error(SUFDEX_INTERNAL, "an internal error".into())))
    else {
        return SUFDEX_OK;
    };
    // A thread that is ending has nowhere to keep it.
    let _ = MESSAGE
        .try_with(|it| it.replace(CString::new(message.replace('\0', "\\0")).unwrap_or_default()));
    status
}

pub(crate) fn required<T>(pointer: Option<T>, name: &str) -> Result<T> {
    pointer.ok_or_else(|| invalid(format!("{name} is NULL")))
}

/// Gives C a handle, or NULL if `make` fails.
pub(crate) unsafe fn give<T>(out: *mut *mut T, make: impl FnOnce() -> Result<T>) -> Status {
    call(|| {
        let out = required(std::ptr::NonNull::new(out), "the place for the result")?;
        // SAFETY: the caller gives a place for a pointer.
        unsafe { out.write(std::ptr::null_mut()) };
        let handle = Box::into_raw(Box::new(make()?));
        // SAFETY: as above.
        unsafe { out.write(handle) };
        Ok(())
    })
}

/// Takes back a handle from [`give`].
pub(crate) unsafe fn take<T>(handle: *mut T) -> Option<T> {
    // SAFETY: the caller gives up a handle, or NULL.
    (!handle.is_null()).then(|| *unsafe { Box::from_raw(handle) })
}

pub(crate) unsafe fn bytes<'a>(start: *const c_char, len: usize, name: &str) -> Result<&'a [u8]> {
    match len {
        0 => Ok(&[]),
        _ if start.is_null() || len > isize::MAX as usize => Err(invalid(format!(
            "{name} is NULL, or has an impossible length"
        ))),
        // SAFETY: the caller vouches for so many bytes.
        _ => Ok(unsafe { std::slice::from_raw_parts(start.cast(), len) }),
    }
}

pub(crate) unsafe fn string<'a>(start: *const c_char) -> Option<&'a [u8]> {
    // SAFETY: the caller gives NULL, or a string that ends with a zero.
    (!start.is_null()).then(|| unsafe { CStr::from_ptr(start) }.to_bytes())
}

/// The SUFDEX_INTERFACE_VERSION that the library has. One that is lower than the header's lacks some of it.
#[unsafe(no_mangle)]
pub extern "C" fn sufdex_interface_version() -> u32 {
    SUFDEX_INTERFACE_VERSION
}

/// The cause and the place of the last error on this thread, in UTF-8. It belongs to the library, and
/// lasts until this thread's next error.
#[unsafe(no_mangle)]
pub extern "C" fn sufdex_error_message() -> *const c_char {
    MESSAGE
        .try_with(|it| it.borrow().as_ptr())
        .unwrap_or(c"".as_ptr())
}

/// The pages that the last query on this thread has read from storage. For results, those are all that
/// they have read up to the last sufdex_next.
#[unsafe(no_mangle)]
pub extern "C" fn sufdex_pages_read() -> u64 {
    PAGES_READ.get()
}
