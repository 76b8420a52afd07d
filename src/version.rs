//! Format versions. Each kind of file has its own, and a release reads every one up to its latest.

use std::path::Path;

use crate::{Error, Result};

/// The version of a kind of file that this release writes.
#[derive(Clone, Copy)]
pub struct Latest(pub u32);

pub const MANIFEST: Latest = Latest(3);
pub const SEGMENT: Latest = Latest(3);
pub const LOG: Latest = Latest(2);

impl Latest {
    /// Fails unless the file at `path`, which says that it has this `version`, can be read.
    pub fn admit(self, version: u32, path: &Path) -> Result<()> {
        match version {
            0 => Err(Error::damaged(path, None, "there is no format version 0")),
            _ if version <= self.0 => Ok(()),
            _ => Err(Error::NewerFormat {
                path: path.to_owned(),
                cause: self.too_new(version),
            }),
        }
    }

    pub fn too_new(self, version: u32) -> String {
        format!(
            "it has format version {version}, and this release reads up to {}",
            self.0
        )
    }
}
