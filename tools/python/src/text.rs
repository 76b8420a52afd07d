//! Arguments that may be `str`, `bytes` or token ids.

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::pybacked::{PyBackedBytes, PyBackedStr};
use pyo3::types::{PyBytes, PyList, PyString, PyTuple};
use sufdex::{Symbols, TokenWidth};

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

/// A text or a pattern: `str`, `bytes`, or any sequence of token ids.
pub enum Content {
    Text(Text),
    Tokens(Vec<u32>),
}

impl Content {
    pub fn symbols(&self) -> Symbols<'_> {
        match self {
            Self::Text(text) => Symbols::Bytes(text.as_ref()),
            Self::Tokens(ids) => Symbols::Tokens(ids),
        }
    }

    /// For what only text can do. An index of tokens refuses these too.
    pub fn bytes(&self) -> &[u8] {
        match self {
            Self::Text(text) => text.as_ref(),
            Self::Tokens(_) => &[],
        }
    }
}

impl FromPyObject<'_, '_> for Content {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let is_list = object.is_instance_of::<PyList>() || object.is_instance_of::<PyTuple>();
        let is_text = object.is_instance_of::<PyString>() || object.is_instance_of::<PyBytes>();
        match is_list || !is_text && object.hasattr("tolist")? {
            true => ids_of(&object).map(Self::Tokens),
            false => object.extract().map(Self::Text),
        }
    }
}

/// Of a list, or of an array of NumPy, PyTorch or the like.
pub fn ids_of(object: &Bound<PyAny>) -> PyResult<Vec<u32>> {
    let list = match object.is_instance_of::<PyList>() || !object.hasattr("tolist")? {
        true => object.clone(),
        false => object.call_method0("tolist")?,
    };
    let id = |(offset, item): (usize, PyResult<Bound<PyAny>>)| {
        let item = item?;
        item.extract().or_else(|error: PyErr| {
            match error.is_instance_of::<PyTypeError>(item.py()) {
                true => Err(PyTypeError::new_err(format!(
                    "expected str, bytes or token ids, but there is a {} at offset {offset}",
                    item.get_type().name()?
                ))),
                false => Err(PyValueError::new_err(format!(
                    "the id {item} at offset {offset} is out of range"
                ))),
            }
        })
    };
    list.try_iter()?.enumerate().map(id).collect()
}

/// A part of a document.
#[derive(IntoPyObject)]
pub enum Piece {
    Bytes(Vec<u8>),
    Tokens(Vec<u32>),
}

impl Piece {
    pub fn stored(bytes: Vec<u8>, tokens: Option<TokenWidth>) -> Self {
        match tokens {
            Some(width) => Self::Tokens(width.decode(&bytes)),
            None => Self::Bytes(bytes),
        }
    }
}
