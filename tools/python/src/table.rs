//! Tables from any library that has Arrow's stream interface.

use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyList};
use sufdex::input::{ArrowStream, InputOptions, Inputs};

/// What the rows of a table are named after.
pub const NAME: &str = "(table)";

/// From a list of paths, or from a table.
pub fn inputs_of(source: &Bound<PyAny>, options: &InputOptions) -> PyResult<Inputs<'static>> {
    if source.is_instance_of::<PyList>() {
        return Ok(Inputs::new(source.extract::<Vec<PathBuf>>()?, options));
    }
    Ok(Inputs::table(NAME, stream_of(source)?, options))
}

#[expect(unsafe_code, reason = "the interface hands over a raw pointer")]
pub fn stream_of(table: &Bound<PyAny>) -> PyResult<ArrowStream> {
    let capsule = table.call_method0("__arrow_c_stream__")?;
    let pointer = capsule
        .cast::<PyCapsule>()?
        .pointer_checked(Some(c"arrow_array_stream"))?;
    // SAFETY: by Arrow's protocol, a capsule of this name holds a `struct ArrowArrayStream`. It is
    // new, so nothing else uses it, and it lives until after the call.
    Ok(unsafe { ArrowStream::from_raw(pointer.as_ptr()) })
}
