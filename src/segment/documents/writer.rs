//! Writing the document table.

use super::{HashKeys, hash_name};
use crate::pager::PageWriter;
use crate::segment::column::write_column;
use crate::segment::header::{Section, SectionKind, SectionStart};
use crate::{Result, memory};

pub struct DocumentsWriter {
    starts: Vec<u64>,
    name_starts: Vec<u64>,
    names: Vec<u8>,
    name_hashes: Vec<u32>,
}

impl DocumentsWriter {
    pub fn new() -> Self {
        Self {
            starts: vec![0],
            name_starts: vec![0],
            names: Vec::new(),
            name_hashes: Vec::new(),
        }
    }

    pub fn count(&self) -> u32 {
        self.name_hashes.len() as u32
    }

    /// Adds the document that ends just before `next_position`.
    pub fn push(&mut self, name: &[u8], next_position: u64) -> Result<()> {
        memory::reserve(&mut self.names, name.len())?;
        self.names.extend_from_slice(name);
        self.name_hashes.push(hash_name(name));
        self.starts.push(next_position);
        // Adding the count keeps the column strictly increasing, also where names are empty.
        let name_start = self.names.len() as u64 + u64::from(self.count());
        self.name_starts.push(name_start);
        Ok(())
    }

    pub fn finish(self, pages: &mut PageWriter) -> Result<[Section; 4]> {
        let starts = write_column(SectionKind::DocumentStarts, &self.starts, pages)?;
        let name_starts = write_column(SectionKind::NameStarts, &self.name_starts, pages)?;

        let names = SectionStart::new(SectionKind::Names, pages);
        for payload in self.names.chunks(pages.page_size().payload()) {
            pages.append(payload)?;
        }
        let names = names.finish(Vec::new(), pages);

        let hash_keys = HashKeys::for_documents(self.count());
        let numbered = self.name_hashes.iter().zip(0..);
        let mut keys: Vec<_> = numbered
            .map(|(&hash, id)| hash_keys.key(hash, id))
            .collect();
        keys.sort_unstable();
        let name_hashes = write_column(SectionKind::NameHashes, &keys, pages)?;
        Ok([starts, name_starts, names, name_hashes])
    }
}
