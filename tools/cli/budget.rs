//! The arguments that bound memory, and say where the rest goes.

use std::path::PathBuf;

use sufdex::Options;

use crate::size;

#[derive(clap::Args)]
pub struct Budget {
    /// Memory to work in, at least 16M [default: a quarter of the machine's or container's]
    #[arg(long, value_name = "SIZE", value_parser = size::parse)]
    memory: Option<u64>,

    /// Folder for temporary files [default: the index's when writing, else the system's]
    #[arg(long, value_name = "FOLDER")]
    temp: Option<PathBuf>,
}

impl Budget {
    /// For a command that runs no queries, and so has no use for pinned pages or a large pool.
    pub fn options(&self) -> Options {
        let mut options = Options::new().pin_bytes(0).pool_bytes(2 << 20);
        if let Some(bytes) = self.memory {
            options = options.memory_bytes(bytes);
        }
        self.temp.iter().fold(options, Options::temp_folder)
    }
}
