//! Keeping stored bytes from acting on a terminal.

/// Spells out bytes that are not UTF-8, and control codes but those `allowed`. Where newlines are
/// allowed, so is CRLF.
pub fn for_terminal(bytes: &[u8], allowed: &[char]) -> String {
    let mut shown = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        for (at, character) in chunk.valid().char_indices() {
            let is_crlf = chunk.valid()[at..].starts_with("\r\n");
            if acts_on_terminals(character)
                && !allowed.contains(if is_crlf { &'\n' } else { &character })
            {
                spell_out(character.encode_utf8(&mut [0; 4]).as_bytes(), &mut shown);
            } else {
                shown.push(character);
            }
        }
        spell_out(chunk.invalid(), &mut shown);
    }
    shown
}

/// Control codes, and the marks that change the direction of the text after them.
pub fn acts_on_terminals(character: char) -> bool {
    character.is_control() || matches!(character, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

fn spell_out(bytes: &[u8], shown: &mut String) {
    shown.extend(bytes.escape_ascii().map(char::from));
}

#[cfg(test)]
mod tests {
    use super::for_terminal;

    #[test]
    fn control_codes_and_stray_bytes_are_spelled_out() {
        let bytes = b"caf\xc3\xa9\t\x1b[2J\r\n\x7f\xc2\x9b\xff\"";
        assert_eq!(
            for_terminal(bytes, &['\t']),
            "café\t\\x1b[2J\\r\\n\\x7f\\xc2\\x9b\\xff\""
        );
        assert_eq!(
            for_terminal("a\r\n\r\u{202e}".as_bytes(), &['\n']),
            "a\r\n\\r\\xe2\\x80\\xae"
        );
    }
}
