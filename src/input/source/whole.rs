//! Going back in an input, which may be a stream.

use std::io::{self, Read};

use bytes::Bytes;

use super::rejoined;
use crate::parse::{Cursor, Parsed, Source};
use crate::storage::{Spool, Workspace};

/// All that is left of `bytes`. Much of it goes to a temporary file.
pub fn copied(bytes: &mut dyn Read, workspace: &Workspace) -> Parsed<Bytes> {
    let (mut copy, mut buffer) = (workspace.spool(), vec![0; 64 << 10]);
    loop {
        crate::cancel::check()?;
        match bytes.read(&mut buffer)? {
            0 => return Ok(copy.into_bytes()?),
            len => copy.push(&buffer[..len])?,
        }
    }
}

/// Lets `look` read as far as it likes, and then gives all of `bytes` back.
pub fn look_ahead<'a, T>(
    mut bytes: Source<'a>,
    workspace: &Workspace,
    look: impl FnOnce(&mut Cursor) -> T,
) -> Parsed<(T, Source<'a>)> {
    let mut copy = workspace.spool();
    let found = look(&mut Cursor::new(Box::new(Tee(&mut bytes, &mut copy))));
    Ok((found, rejoined(copy.into_bytes()?, bytes)))
}

struct Tee<'a>(&'a mut dyn Read, &'a mut Spool);

impl Read for Tee<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.0.read(buffer)?;
        self.1.push(&buffer[..len])?;
        Ok(len)
    }
}

#[cfg(any(feature = "members", feature = "parquet"))]
pub use seeking::seekable;

#[cfg(any(feature = "members", feature = "parquet"))]
mod seeking {
    use std::fs::File;
    use std::io::{BufReader, Seek, SeekFrom};
    use std::path::Path;

    use super::*;
    use crate::storage::{Counting, Flow};

    pub trait Seekable: Read + Seek {}

    impl<T: Read + Seek> Seekable for T {}

    /// For a format that is read from its end. `bytes` are also at the `plain` path, if there is one.
    pub fn seekable(
        bytes: &mut dyn Read,
        plain: Option<&Path>,
        workspace: &Workspace,
    ) -> Parsed<Box<dyn Seekable>> {
        Ok(match plain {
            Some(path) => Box::new(BufReader::new(CountedFile(
                File::open(path)?,
                workspace.counting().clone(),
            ))),
            None => Box::new(io::Cursor::new(copied(bytes, workspace)?)),
        })
    }

    struct CountedFile(File, Counting);

    impl Read for CountedFile {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            self.0
                .read(buffer)
                .inspect(|&len| self.1.add(Flow::InputRead, len))
        }
    }

    impl Seek for CountedFile {
        fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
            self.0.seek(to)
        }
    }
}
