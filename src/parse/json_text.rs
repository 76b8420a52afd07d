//! Writing the JSON that is kept as a document's metadata.

use crate::label::MAX_METADATA_BYTES;

/// It stops growing just past the limit of metadata, so that it is refused without filling memory.
#[derive(Default)]
pub struct JsonText {
    pub bytes: Vec<u8>,
    /// While this is false, all that is pushed is dropped.
    pub is_on: bool,
}

impl JsonText {
    pub fn restart(&mut self, is_on: bool) {
        self.bytes.clear();
        self.is_on = is_on;
    }

    #[inline]
    pub fn push(&mut self, bytes: &[u8]) {
        if self.is_on {
            let room = (MAX_METADATA_BYTES + 1).saturating_sub(self.bytes.len());
            self.bytes
                .extend_from_slice(&bytes[..bytes.len().min(room)]);
        }
    }

    /// A piece of a string's content.
    #[inline]
    pub fn push_escaped(&mut self, mut bytes: &[u8]) {
        let is_special = |&byte: &u8| byte < 0x20 || byte == b'"' || byte == b'\\';
        while self.is_on
            && let Some(at) = bytes.iter().position(is_special)
        {
            self.push(&bytes[..at]);
            match bytes[at] {
                b'\n' => self.push(b"\\n"),
                b'\t' => self.push(b"\\t"),
                control @ ..0x20 => self.push(format!("\\u{control:04x}").as_bytes()),
                other => self.push(&[b'\\', other]),
            }
            bytes = &bytes[at + 1..];
        }
        self.push(bytes);
    }

    pub fn push_string(&mut self, content: &[u8]) {
        self.push(b"\"");
        self.push_escaped(content);
        self.push(b"\"");
    }

    /// The comma that the next member or element needs, if it is not the first.
    pub fn push_comma(&mut self) {
        if !matches!(self.bytes.last(), Some(b'{' | b'[')) {
            self.push(b",");
        }
    }

    pub fn push_key(&mut self, key: &[u8]) {
        self.push_comma();
        self.push_string(key);
        self.push(b":");
    }

    /// Bytes that are not UTF-8 become U+FFFD, so that any reader of JSON takes the copy.
    pub fn copy_to(&self, metadata: &mut Vec<u8>) {
        String::from_utf8_lossy(&self.bytes)
            .as_bytes()
            .clone_into(metadata);
    }
}
