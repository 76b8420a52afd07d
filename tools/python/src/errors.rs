//! The library's errors as Python's exceptions.

use std::io;

use pyo3::create_exception;
use pyo3::exceptions::{
    PyBlockingIOError, PyFileExistsError, PyFileNotFoundError, PyInterruptedError, PyMemoryError,
    PyOSError, PyPermissionError, PyValueError,
};
use pyo3::prelude::*;
use sufdex::{Error, ErrorKind};

create_exception!(
    sufdex,
    DamagedError,
    PyOSError,
    "Stored bytes are missing, altered or inconsistent."
);
create_exception!(
    sufdex,
    InputError,
    PyValueError,
    "A document cannot be read from its source, or is past a limit."
);

pub fn exception(error: Error) -> PyErr {
    let raised = of_kind(&error, error.to_string());
    // It has the class of its cause, so an attribute says that the commit may be in the index.
    if matches!(error, Error::InDoubt { .. }) {
        let _ = Python::try_attach(|py| raised.value(py).setattr("in_doubt", true));
    }
    raised
}

fn of_kind(error: &Error, message: String) -> PyErr {
    match error.kind() {
        // From the number, Python picks the subclass.
        ErrorKind::Io(kind) => match system_number(error) {
            Some(number) => PyOSError::new_err((number, message)),
            None => io::Error::new(kind, message).into(),
        },
        ErrorKind::NotFound => PyFileNotFoundError::new_err(message),
        ErrorKind::AlreadyExists => PyFileExistsError::new_err(message),
        ErrorKind::Busy => PyBlockingIOError::new_err(message),
        ErrorKind::ReadOnly => PyPermissionError::new_err(message),
        ErrorKind::Cancelled => PyInterruptedError::new_err(message),
        ErrorKind::InvalidArgument => PyValueError::new_err(message),
        ErrorKind::OutOfResources => PyMemoryError::new_err(message),
        ErrorKind::Damaged => DamagedError::new_err(message),
        ErrorKind::Input => InputError::new_err(message),
        _ => PyOSError::new_err(message),
    }
}

fn system_number(error: &dyn std::error::Error) -> Option<i32> {
    let source = error.source()?;
    source
        .downcast_ref::<io::Error>()
        .map_or_else(|| system_number(source), io::Error::raw_os_error)
}
