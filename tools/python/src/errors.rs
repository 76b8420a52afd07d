//! The library's errors as Python's exceptions.

use pyo3::create_exception;
use pyo3::exceptions::{
    PyBlockingIOError, PyFileExistsError, PyFileNotFoundError, PyInterruptedError, PyMemoryError,
    PyOSError, PyPermissionError, PyValueError,
};
use pyo3::prelude::*;
use sufdex::Error;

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
    match error {
        // From the number, Python picks the subclass.
        Error::Io { cause, .. } => match cause.raw_os_error() {
            Some(number) => PyOSError::new_err((number, message)),
            None => std::io::Error::new(cause.kind(), message).into(),
        },
        Error::Background { cause, .. } | Error::InDoubt { cause, .. } => of_kind(cause, message),
        Error::NotFound { .. } => PyFileNotFoundError::new_err(message),
        Error::AlreadyExists { .. } | Error::Diverged { .. } => PyFileExistsError::new_err(message),
        Error::Locked { .. } | Error::Conflict { .. } => PyBlockingIOError::new_err(message),
        Error::ReadOnly { .. } => PyPermissionError::new_err(message),
        Error::Interrupted { .. } | Error::Cancelled => PyInterruptedError::new_err(message),
        Error::EmptyPattern | Error::InvalidArgument { .. } | Error::WrongKind { .. } => {
            PyValueError::new_err(message)
        }
        Error::OutOfResources { .. } => PyMemoryError::new_err(message),
        Error::Damaged { .. } => DamagedError::new_err(message),
        Error::Input { .. } => InputError::new_err(message),
        _ => PyOSError::new_err(message),
    }
}
