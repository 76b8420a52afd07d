//! Arguments that may be `str` or `bytes`.

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::pybacked::{PyBackedBytes, PyBackedStr};
use pyo3::types::PyString;

/// Borrows from the Python object wherever that cannot change.
pub enum Text {
    Str(PyBackedStr),
    Bytes(PyBackedBytes),
}

impl AsRef<[u8]> for Text {
    fn as_ref(&self) -> &[u8] {
        match self {
            Self::Str(text) => text.as_bytes(),
            Self::Bytes(bytes) => bytes,
        }
    }
}

impl FromPyObject<'_, '_> for Text {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        if object.is_instance_of::<PyString>() {
            // A name that is not UTF-8 is given out with surrogates, and must find its way back.
            return object.extract().map(Self::Str).or_else(|_: PyErr| {
                let bytes = object.call_method1("encode", ("utf-8", "surrogateescape"))?;
                Ok(Self::Bytes(bytes.extract()?))
            });
        }
        match object.extract() {
            Ok(bytes) => Ok(Self::Bytes(bytes)),
            Err(_) => {
                let name = object.get_type().name()?;
                Err(PyTypeError::new_err(format!(
                    "expected str or bytes, not {name}"
                )))
            }
        }
    }
}
