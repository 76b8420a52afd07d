//! Tables that another library hands over through Arrow's C stream interface.

use std::ffi::c_void;
use std::fmt;

use arrow_array::RecordBatchReader;
use arrow_array::ffi_stream::{FFI_ArrowArrayStream, RecordBatchStreamReader};

use super::{read_rows, unreadable};
use crate::Result;
use crate::input::InputOptions;
use crate::input::formats::give_up;
use crate::input::sink::Sink;

/// The rows of a table, for [`Inputs::table`](crate::input::Inputs::table).
///
/// It is taken through the [C stream interface], which every library of Arrow has. So the caller
/// need not have the version of the `arrow` crates that sufdex has.
///
/// [C stream interface]: https://arrow.apache.org/docs/format/CStreamInterface.html
pub struct ArrowStream(FFI_ArrowArrayStream);

impl ArrowStream {
    /// Moves the stream out of `stream`, and leaves that marked as released.
    ///
    /// With the `arrow` crates, make an `FFI_ArrowArrayStream` from your `RecordBatchReader`, and
    /// pass `(&raw mut stream).cast()`.
    ///
    /// # Safety
    ///
    /// `stream` must point to a `struct ArrowArrayStream` that keeps to the interface, and that
    /// nothing else uses during this call.
    #[expect(unsafe_code, reason = "the interface is one of raw pointers")]
    pub unsafe fn from_raw(stream: *mut c_void) -> Self {
        // SAFETY: the caller promises what this call needs.
        Self(unsafe { FFI_ArrowArrayStream::from_raw(stream.cast()) })
    }

    pub(in crate::input) fn read(
        self,
        name: &[u8],
        options: &InputOptions,
        sink: &mut Sink,
    ) -> Result<()> {
        let mut reader = match RecordBatchStreamReader::try_new(self.0) {
            Ok(reader) => reader,
            Err(error) => return give_up(unreadable(error), name, None, sink),
        };
        let schema = reader.schema();
        let next = || reader.next().transpose().map_err(unreadable);
        read_rows(name, &schema, next, options, sink)
    }
}

impl fmt::Debug for ArrowStream {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("ArrowStream")
            .finish_non_exhaustive()
    }
}
