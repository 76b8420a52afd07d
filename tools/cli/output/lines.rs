//! Printing lines as grep does.

use std::io::{self, Write};
use std::ops::Range;

use sufdex::{Line, Search};

use super::{Output, Style};

/// On a terminal, a line of more than this is cut down to the bytes around its first hit.
const LONGEST_LINE: usize = 1000;
const SHOWN_BEFORE: usize = 100;
const SHOWN_BYTES: usize = 300;

pub fn print(line: &Line, search: &Search, output: &mut Output) -> io::Result<()> {
    let separator: &[u8] = if line.hit_offset.is_some() {
        b":"
    } else {
        b"-"
    };
    output.styled(Style::Name, line.document.name())?;
    output.write_all(separator)?;
    output.styled(Style::LineNumber, line.number.to_string().as_bytes())?;
    output.write_all(separator)?;

    let first_hit = line
        .hit_offset
        .map_or(0, |hit| (hit - line.offset) as usize);
    let shown = match output.is_terminal() {
        true => shown_part(&line.text, first_hit),
        false => 0..line.text.len(),
    };
    if shown.start > 0 {
        write!(output, "[{} bytes] ", shown.start)?;
    }
    let mut printed = shown.start;
    if output.is_colored() && line.hit_offset.is_some() {
        let hits = search
            .matches_in(&line.text)
            .take_while(|hit| hit.start < shown.end);
        for hit in hits.filter(|hit| !hit.is_empty()) {
            output.text(&line.text[printed..hit.start])?;
            printed = hit.end.min(shown.end);
            output.styled(Style::Hit, &line.text[hit.start..printed])?;
        }
    }
    match line.text.len() - shown.end {
        0 => output.end_line(&line.text[printed..]),
        left_out => {
            output.text(&line.text[printed..shown.end])?;
            writeln!(output, " [{left_out} bytes]")
        }
    }
}

fn shown_part(text: &[u8], first_hit: usize) -> Range<usize> {
    if text.len() <= LONGEST_LINE {
        return 0..text.len();
    }
    let start = first_hit.saturating_sub(SHOWN_BEFORE);
    character_start(text, start)..character_start(text, text.len().min(start + SHOWN_BYTES))
}

/// `at`, or up to three bytes before it if it lies within a character of UTF-8.
pub fn character_start(text: &[u8], at: usize) -> usize {
    let starts = |&at: &usize| text.get(at).is_none_or(|byte| byte & 0xc0 != 0x80);
    (at.saturating_sub(3)..=at).rev().find(starts).unwrap_or(at)
}

#[cfg(test)]
mod tests {
    use super::shown_part;

    #[test]
    fn a_long_line_is_cut_around_its_hit_and_between_characters() {
        let text = "a亜𝄞é".repeat(200);
        for hit in 0..text.len() {
            let shown = shown_part(text.as_bytes(), hit);
            assert!(shown.contains(&hit) && shown.len() < 310);
            assert!(text.get(shown).is_some());
        }
        assert_eq!(shown_part(&[0x80; 2000], 500), 400..700);
        assert_eq!(shown_part(b"short", 2), 0..5);
    }
}
