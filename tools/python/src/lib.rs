//! The native part of the Python package. It converts arguments and results, and releases the GIL;
//! the classes that users see, and their documentation, are in `python/sufdex`.

mod batch;
mod calls;
mod errors;

mod excerpt;
mod filter;
mod handle;
mod messages;
mod mirror;
mod options;
mod publisher;
mod reader;
mod recorder;
mod reports;
mod source;
mod stream;
mod table;
mod text;

// This file is the SQLite extension too, so that the wheel has the engine only once.
pub use sufdex_sqlite::sqlite3_extension_init;

#[pyo3::pymodule]
mod _native {
    use std::path::PathBuf;

    #[pymodule_export]
    use super::{
        batch::Batch,
        errors::{DamagedError, InputError},
        filter::Filter,
        handle::Handle,
        messages::take_messages,
        mirror::Mirror,
        publisher::Publisher,
        reader::Reader,
        reports::last_io,
        stream::Stream,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_init]
    fn init(_module: &pyo3::Bound<pyo3::types::PyModule>) -> pyo3::PyResult<()> {
        super::messages::start_keeping();
        Ok(())
    }

    #[pyo3::pyfunction]
    fn read_patterns(py: pyo3::Python, path: PathBuf) -> pyo3::PyResult<Vec<Vec<u8>>> {
        super::calls::query(py, || sufdex::input::read_patterns(path))
    }

    #[pyo3::pyfunction]
    fn note_fork() {
        super::messages::disown();
    }

    #[pyo3::pyfunction]
    fn memory_limits(process: PathBuf, control_groups: PathBuf) -> (u64, Option<u64>) {
        sufdex::memory_limits(&process, &control_groups)
    }

    /// Unlike Python's count, this heeds a container's quota.
    #[pyo3::pyfunction]
    fn cores() -> usize {
        std::thread::available_parallelism().map_or(1, usize::from)
    }
}
