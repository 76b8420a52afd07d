//! What a document has beside its text. It travels as one value, from a load to a segment.

mod origin;

use std::sync::Arc;

use bytes::Bytes;

#[cfg(feature = "input")]
pub use origin::Extent;
pub use origin::{Origin, OriginKind, Stamp};

/// The longest name of a document.
pub const MAX_NAME_BYTES: usize = 65_535;

/// The most metadata of a document. It is held whole while it is written or read.
pub const MAX_METADATA_BYTES: usize = 16 << 20;

#[derive(Clone, Default)]
pub struct Label<B = Bytes> {
    pub name: B,
    /// Empty if it has none.
    pub metadata: B,
    /// `None` for a document that a program gave by its name and text.
    pub origin: Option<Arc<Origin>>,
}

impl<B: AsRef<[u8]> + Default> Label<B> {
    pub fn named(name: B) -> Self {
        Self {
            name,
            ..Self::default()
        }
    }

    pub fn is_sequence(&self) -> bool {
        self.origin.as_ref().is_some_and(|it| it.has_sequences)
    }

    /// About what it takes in a log.
    pub fn weight(&self) -> u64 {
        let origin = self.origin.as_ref();
        let paths = origin.map_or(0, |it| it.name.len() + it.path.len());
        (self.name.as_ref().len() + self.metadata.as_ref().len() + paths) as u64
    }

    pub fn to_shared(&self) -> Label {
        Label {
            name: Bytes::copy_from_slice(self.name.as_ref()),
            metadata: Bytes::copy_from_slice(self.metadata.as_ref()),
            origin: self.origin.clone(),
        }
    }
}
