//! Keeping stored bytes from acting on a terminal.

/// Spells out bytes that are not UTF-8, and control codes but those `allowed`.
pub fn for_terminal(bytes: &[u8], allowed: &[char]) -> String {
    let mut shown = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        for character in chunk.valid().chars() {
            if character.is_control() && !allowed.contains(&character) {
                spell_out(character.encode_utf8(&mut [0; 4]).as_bytes(), &mut shown);
            } else {
                shown.push(character);
            }
        }
        spell_out(chunk.invalid(), &mut shown);
    }
    shown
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
    }
}
