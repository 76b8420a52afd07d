//! The members of tar and zip files, each as an input of its own.

use std::cell::Cell;
use std::io::{self, Read};
use std::path::Path;

use super::input::Reading;
use super::splitter::give_up;
use crate::input::data_set;
use crate::input::sink::Sink;
use crate::input::source::{Bundle, Findings, whole};
use crate::parse::{Fault, Parsed, Source, malformed};
use crate::{Error, Result, cancel};

/// An archive can be made to hold itself.
const MOST_DEPTH: usize = 3;

/// The `tar` crate holds a long name whole, however long it claims to be.
const MOST_BETWEEN_MEMBERS: u64 = 16 << 20;
const TAR_BLOCK_BYTES: u64 = 512;

struct Archive<'a> {
    name: &'a [u8],
    reading: &'a Reading,
}

/// `bytes` are also at the `plain` path, if there is one.
pub fn read(
    bundle: Bundle,
    name: &[u8],
    bytes: Source,
    plain: Option<&Path>,
    reading: &Reading,
    sink: &mut Sink,
) -> Result<()> {
    if sink.file.depth == MOST_DEPTH {
        let cause = format!("archives may be nested only {MOST_DEPTH} deep");
        return sink.refuse(Error::input(name, cause));
    }
    let archive = Archive { name, reading };
    sink.file.depth += 1;
    let read = match bundle {
        Bundle::Tar => archive.read_tar(bytes, sink),
        Bundle::Zip => archive.read_zip(bytes, plain, sink),
    };
    sink.file.depth -= 1;
    read.or_else(|fault| give_up(fault, name, None, sink))
}

impl Archive<'_> {
    fn read_tar(&self, bytes: Source, sink: &mut Sink) -> Parsed<()> {
        let allowed = &Cell::new(MOST_BETWEEN_MEMBERS);
        let mut tar = tar::Archive::new(Rationed { bytes, allowed });
        // Archives may have been joined, each with its zeros.
        tar.set_ignore_zeros(true);
        for entry in tar.entries()? {
            let entry = entry
                .map_err(|error| io::Error::other(format!("the tar data is damaged: {error}")))?;
            allowed.set(u64::MAX);
            let (kind, member) = (entry.header().entry_type(), entry.path_bytes().into_owned());
            let mut content = Exactly(entry.size(), entry);
            if kind.is_symlink() || kind.is_hard_link() {
                sink.load.report.links += 1;
            } else if kind.is_file() || kind.is_gnu_sparse() || kind.is_contiguous() {
                self.read_member(&member, &mut content, sink)?;
            } else if !kind.is_dir() && !kind.is_pax_global_extensions() {
                sink.load.report.special += 1;
            }
            io::copy(&mut content, &mut io::sink())?;
            allowed.set(MOST_BETWEEN_MEMBERS);
        }
        if MOST_BETWEEN_MEMBERS - allowed.get() < TAR_BLOCK_BYTES {
            return malformed("the tar data is truncated: it lacks the zeros that end it");
        }
        Ok(())
    }

    fn read_zip(&self, mut bytes: Source, plain: Option<&Path>, sink: &mut Sink) -> Parsed<()> {
        let invalid = |error| Fault::Malformed(format!("the zip data cannot be read: {error}"));
        let file = whole::seekable(&mut bytes, plain, sink.workspace())?;
        let mut zip = zip::ZipArchive::new(file).map_err(invalid)?;
        for number in 0..zip.len() {
            let member = zip.name_for_index(number).transpose().map_err(invalid)?;
            let member = member.unwrap_or_default().replace('\\', "/").into_bytes();
            match zip.by_index(number) {
                Ok(entry) if entry.is_symlink() => sink.load.report.links += 1,
                Ok(mut entry) => self.read_member(&member, &mut entry, sink)?,
                Err(error) => give_up(invalid(error), &self.name_of(&member), None, sink)
                    .map_err(Fault::Index)?,
            }
        }
        Ok(())
    }

    fn name_of(&self, member: &[u8]) -> Vec<u8> {
        let parts = member
            .split(|&it| it == b'/')
            .filter(|&it| it != b"" && it != b".");
        Vec::from_iter([self.name].into_iter().chain(parts)).join(&b'/')
    }

    fn read_member(&self, member: &[u8], content: &mut dyn Read, sink: &mut Sink) -> Parsed<()> {
        cancel::check()?;
        let (options, setting) = (&*self.reading.options, sink.load.setting);
        let name = &self.name_of(member);
        let within = name.get(self.name.len() + 1..).unwrap_or_default();
        let is_hidden = |part: &[u8]| part.starts_with(b".") && part != b"..";
        if member.ends_with(b"/") {
            return Ok(());
        } else if !options.all && within.split(|&it| it == b'/').any(is_hidden) {
            sink.load.report.ignored += 1;
            return Ok(());
        }
        let findings = &Findings::default();
        let wanted = self.reading.wanted(options.format_for(false), setting);
        let opened = if setting.tokens.is_some() && data_set::describes_tokens(name) {
            malformed(
                "this describes an array of tokens, which an archive cannot give beside it; unpack both",
            )
        } else if data_set::leaves_out(name, within, options, &mut sink.load) {
            return Ok(());
        } else {
            self.reading
                .open(name, Box::new(content), wanted, setting, findings)
        };
        let read = match opened {
            Ok(input) => input.split(None, sink),
            Err(fault) => give_up(fault, name, None, sink),
        };
        read.map_err(Fault::Index)
    }
}

struct Rationed<'a> {
    bytes: Source<'a>,
    allowed: &'a Cell<u64>,
}

impl Read for Rationed<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.bytes.read(buffer)?;
        let too_much = || {
            io::Error::other(format!(
                "over {MOST_BETWEEN_MEMBERS} bytes stand before a member"
            ))
        };
        self.allowed.set(
            self.allowed
                .get()
                .checked_sub(len as u64)
                .ok_or_else(too_much)?,
        );
        Ok(len)
    }
}

/// So many bytes. The `tar` crate ends a member that was cut short as it ends any other.
struct Exactly<R>(u64, R);

impl<R: Read> Read for Exactly<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.1.read(buffer)? {
            0 if self.0 > 0 && !buffer.is_empty() => {
                Err(io::Error::other("the tar data is truncated"))
            }
            len => {
                self.0 = self.0.saturating_sub(len as u64);
                Ok(len)
            }
        }
    }
}
