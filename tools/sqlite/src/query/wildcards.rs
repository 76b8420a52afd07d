//! The literal pieces of the patterns of LIKE and GLOB. SQLite decides which rows match, so it is enough that
//! each of those has all the pieces.

const MOST_PIECES: usize = 4;
const LONGEST_PIECE_CHARACTERS: usize = 64;

/// SQLite reads bytes that are not UTF-8 as characters in its own way. So for text that has any, only ASCII is
/// sure to stand for itself.
pub fn pieces_of(pattern: &[u8], is_glob: bool, wants_only_ascii: bool) -> Vec<String> {
    let pattern = pattern.split(|&it| it == 0).next().unwrap_or_default();
    let wants_only_ascii = wants_only_ascii || str::from_utf8(pattern).is_err();
    let pattern = String::from_utf8_lossy(pattern);
    let (mut pieces, mut piece, mut rest) = (Vec::new(), String::new(), pattern.chars().peekable());
    while let Some(character) = rest.next() {
        let is_literal = match (character, is_glob) {
            ('%' | '_', false) | ('*' | '?', true) => false,
            ('[', true) => {
                rest.next_if_eq(&'^');
                rest.next_if_eq(&']');
                rest.find(|&it| it == ']');
                false
            }
            // SQLite takes these three for one.
            ('\u{fffd}'..='\u{ffff}', _) => false,
            _ => character.is_ascii() || !wants_only_ascii,
        };
        if is_literal {
            piece.push(character);
        } else {
            pieces.push(std::mem::take(&mut piece));
        }
    }
    pieces.push(piece);
    pieces.sort_by_key(|it| std::cmp::Reverse(it.len()));
    let longest = pieces.iter().filter(|it| !it.is_empty()).take(MOST_PIECES);
    longest
        .map(|it| it.chars().take(LONGEST_PIECE_CHARACTERS).collect())
        .collect()
}
