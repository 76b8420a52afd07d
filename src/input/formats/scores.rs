//! Telling FASTQ's scores from the next header, since both can start with '@'.
//!
//! Scores may be wrapped in any way, so only their number says where they end. Where it does not
//! come out right, the shape of the lines says where the next record starts.

use std::io;

use crate::parse::Cursor;

const LONGEST_HEADER: usize = 10_000;

pub fn count(line: &[u8]) -> usize {
    line.iter().filter(|it| !it.is_ascii_whitespace()).count()
}

/// How many of the `missing` scores are seen to come before any header: none if one is next. It
/// reads no further than they would reach, so a record from a pipe does not wait for another.
pub fn before_header(text: &mut Cursor, missing: usize) -> io::Result<usize> {
    let (mut len, mut found) = (0, 0);
    while found < missing
        && let line @ [_, ..] = text.peek_line(len)?
    {
        (len, found) = (len + line.len(), found + count(line));
    }
    let lines = text.ahead(len)?[..len].split(|byte| matches!(byte, b'\n' | b'\r'));
    let lines = Vec::from_iter(lines.map(<[u8]>::trim_ascii).filter(|it| !it.is_empty()));

    let is_out_of_sight = found < missing && len == Cursor::MOST_AHEAD;
    let is_header = |&at: &usize| {
        let (title, rest) = (lines[at], &lines[at + 1..]);
        if title[0] != b'@' || title.len() > LONGEST_HEADER {
            false
        } else if is_out_of_sight && at == 0 && are_bases(rest) {
            true
        } else if is_out_of_sight || found == missing {
            is_whole_record(title, rest)
        } else {
            // The record is bad either way, and the next should not be lost with it.
            let after_letters = rest.iter().find(|line| !may_be_letters(line));
            after_letters.map_or(found > missing, |line| line[0] == b'+')
        }
    };
    let end = (0..lines.len()).find(is_header).unwrap_or(lines.len());
    Ok(lines[..end].iter().map(|line| count(line)).sum())
}

fn may_be_letters(line: &[u8]) -> bool {
    !matches!(line[0], b'@' | b'+')
}

fn are_bases(lines: &[&[u8]]) -> bool {
    let is_base = |byte: &u8| b"ACGTUN".contains(&byte.to_ascii_uppercase());
    !lines.is_empty() && lines.iter().all(|line| line.iter().all(is_base))
}

/// A record can be just as long as what the one before it lacks, and must not vanish in that. This
/// never holds for scores that are wrapped at one width.
fn is_whole_record(title: &[u8], rest: &[&[u8]]) -> bool {
    let plus = rest.iter().position(|line| !may_be_letters(line));
    let (bases, [[b'+', repeated @ ..], scores @ ..]) = rest.split_at(plus.unwrap_or(rest.len()))
    else {
        return false;
    };
    let letters: usize = bases.iter().map(|line| line.len()).sum();
    let mut sums = scores.iter().scan(0, |sum, line| {
        *sum += line.len();
        Some(*sum)
    });
    title.len() > 1
        && are_bases(bases)
        && (repeated.is_empty() || *repeated == title[1..] && bases[0].len() != title.len())
        && sums.find(|&sum| sum >= letters) == Some(letters)
}
