//! Every call that only Unix, or only Linux, has. A port starts here.

mod file_lock;
mod files;
mod memory;
mod process;

pub use file_lock::FileLock;
pub use files::*;
pub use memory::*;
pub use process::*;
