//! The encodings that text can come in, and converting them to UTF-8.

use encoding_rs::DecoderResult;

use crate::{Error, Result};

#[derive(Clone, Copy, PartialEq)]
pub enum Encoding {
    Web(&'static encoding_rs::Encoding),
    /// The web has no UTF-32.
    Utf32 {
        is_big_endian: bool,
    },
}

impl Encoding {
    pub const UTF_8: Self = Self::Web(&encoding_rs::UTF_8_INIT);
    const UTF_32LE: Self = Self::Utf32 {
        is_big_endian: false,
    };
    const UTF_32BE: Self = Self::Utf32 {
        is_big_endian: true,
    };

    /// A mark comes before any shorter one that it starts with.
    pub const BYTE_ORDER_MARKS: [(&[u8], Self); 5] = [
        (b"\xef\xbb\xbf", Self::UTF_8),
        (b"\xff\xfe\0\0", Self::UTF_32LE),
        (b"\0\0\xfe\xff", Self::UTF_32BE),
        (b"\xff\xfe", Self::Web(&encoding_rs::UTF_16LE_INIT)),
        (b"\xfe\xff", Self::Web(&encoding_rs::UTF_16BE_INIT)),
    ];

    /// Also takes spellings such as `latin-1` and `utf_16_le`, which other tools use.
    pub fn for_label(label: &str) -> Result<Self> {
        let dashed = label.to_ascii_lowercase().replace('_', "-");
        let joined = dashed.replace('-', "");
        let web = |label: &str| encoding_rs::Encoding::for_label_no_replacement(label.as_bytes());
        let found = match joined.as_str() {
            "utf32le" | "utf32" => return Ok(Self::UTF_32LE),
            "utf32be" => return Ok(Self::UTF_32BE),
            "utf16" | "utf16le" => Some(encoding_rs::UTF_16LE),
            "utf16be" => Some(encoding_rs::UTF_16BE),
            "cp932" => Some(encoding_rs::SHIFT_JIS),
            "cp949" => Some(encoding_rs::EUC_KR),
            "macroman" => Some(encoding_rs::MACINTOSH),
            _ => [label, &dashed, &joined].into_iter().find_map(web),
        };
        found.map(Self::Web).ok_or_else(|| {
            Error::invalid(format!(
                "unknown encoding {label:?}; some known ones are utf-16le, windows-1252, \
                 iso-8859-2, koi8-r, shift_jis, gb18030, big5 and euc-kr"
            ))
        })
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Web(encoding) => encoding.name(),
            Self::Utf32 { .. } => "UTF-32",
        }
    }

    pub fn converter(self) -> Converter {
        match self {
            Self::Web(encoding) => Converter::Web(encoding.new_decoder_without_bom_handling()),
            Self::Utf32 { is_big_endian } => Converter::Utf32 {
                is_big_endian,
                unfinished: Vec::new(),
            },
        }
    }
}

pub enum Converter {
    Web(encoding_rs::Decoder),
    Utf32 {
        is_big_endian: bool,
        unfinished: Vec<u8>,
    },
}

impl Converter {
    /// Appends the UTF-8 of the next bytes, up to any fault, and returns whether there was none. No
    /// bytes mean the end.
    pub fn convert(&mut self, bytes: &[u8], text: &mut String) -> bool {
        match self {
            Self::Web(decoder) => {
                let most = decoder.max_utf8_buffer_length_without_replacement(bytes.len());
                text.reserve(most.unwrap_or_default());
                let (result, _) =
                    decoder.decode_to_string_without_replacement(bytes, text, bytes.is_empty());
                result == DecoderResult::InputEmpty
            }
            Self::Utf32 {
                is_big_endian,
                unfinished,
            } => {
                unfinished.extend_from_slice(bytes);
                let (units, rest) = unfinished.as_chunks();
                for &unit in units {
                    let value = match is_big_endian {
                        true => u32::from_be_bytes(unit),
                        false => u32::from_le_bytes(unit),
                    };
                    let Some(character) = char::from_u32(value) else {
                        return false;
                    };
                    text.push(character);
                }
                *unfinished = rest.to_vec();
                unfinished.is_empty() || !bytes.is_empty()
            }
        }
    }
}
