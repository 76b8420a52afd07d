//! Why a command stopped.

use std::io;

pub type Result<T> = std::result::Result<T, Failure>;

#[derive(Debug)]
pub enum Failure {
    /// Nobody reads the output any more, which is no error.
    ClosedPipe,
    Message(String),
}

impl From<sufdex::Error> for Failure {
    fn from(error: sufdex::Error) -> Self {
        Self::Message(match error {
            sufdex::Error::Locked { .. } => {
                format!("{error} (--wait says how long to wait for it)")
            }
            _ => error.to_string(),
        })
    }
}

/// For errors of writing results. Other I/O errors get a message that names their file.
impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => Self::Message(format!("standard output: cannot write: {error}")),
        }
    }
}
