//! Editing files, and then making every checksum agree, so that the decoders meet the edit.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::pager::seal;
use crate::storage::Folder;
use crate::storage::simulated::SimulatedDisk;
use crate::store::files;
use crate::store::manifest::Manifest;
use crate::testing::FOLDER;

const DIGEST_IN_HEADER: usize = 24;
const RECORD_HEADER_BYTES: usize = 32;

fn path(name: &str) -> PathBuf {
    Path::new(FOLDER).join(name)
}

fn read_manifest(disk: &SimulatedDisk) -> Manifest {
    Manifest::read(&Folder::new(Arc::new(disk.clone()), Path::new(FOLDER))).unwrap()
}

/// `edit` gets the bytes before the checksum.
pub fn manifest(disk: &SimulatedDisk, edit: impl FnOnce(&mut Vec<u8>)) {
    disk.edit(&path(files::MANIFEST), |bytes| {
        bytes.truncate(bytes.len() - 4);
        edit(bytes);
        bytes.extend(crc32fast::hash(bytes).to_le_bytes());
    });
}

/// Edits the first segment.
pub fn segment(disk: &SimulatedDisk, edit: impl FnOnce(&mut [u8])) {
    let mut listed = read_manifest(disk);
    let entry = &mut listed.segments[0].file;
    let page_bytes = entry.fingerprint.page_size.bytes();
    disk.edit(&path(&files::segment_name(entry.id)), |bytes| {
        edit(bytes);
        let mut digest = crc32fast::Hasher::new();
        for (page, number) in bytes.chunks_mut(page_bytes).zip(0..).skip(1) {
            digest.update(&seal(number, page));
        }
        entry.fingerprint.digest = digest.finalize();
        bytes[DIGEST_IN_HEADER..][..4].copy_from_slice(&entry.fingerprint.digest.to_le_bytes());
        seal(0, &mut bytes[..page_bytes]);
    });
    disk.edit(&path(files::MANIFEST), |bytes| *bytes = listed.encode());
}

/// Edits the records of the first log, each with its header.
pub fn log(disk: &SimulatedDisk, edit: impl FnOnce(&mut Vec<Vec<u8>>)) {
    let id = read_manifest(disk).logs[0].id;
    disk.edit(&path(&files::log_name(id)), |bytes| {
        let mut records = Vec::new();
        while let Some(len) = bytes.get(4..8) {
            let len = u32::from_le_bytes(len.try_into().unwrap()) as usize;
            records.push(bytes.drain(..RECORD_HEADER_BYTES + len).collect());
        }
        edit(&mut records);
        for mut record in records {
            record.resize(record.len().max(RECORD_HEADER_BYTES), 0);
            let (header, body) = record.split_at_mut(RECORD_HEADER_BYTES);
            header[4..8].copy_from_slice(&(body.len() as u32).to_le_bytes());
            header[24..28].copy_from_slice(&crc32fast::hash(body).to_le_bytes());
            let covered = [&id.to_le_bytes(), &bytes.len().to_le_bytes(), &header[..28]].concat();
            header[28..].copy_from_slice(&crc32fast::hash(&covered).to_le_bytes());
            bytes.extend(record);
        }
    });
}
