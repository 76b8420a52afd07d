//! Random texts and patterns, made of pieces that are hard to get right.

use fastrand::Rng;

use super::reference::Reference;

/// Letters whose cases differ in length, a word's edges, line endings and a stray byte.
const PIECES: [&[u8]; 25] = [
    b"a",
    b"b",
    b"ab",
    b"A",
    b"k",
    b"K",
    b"s",
    b"0",
    b"_",
    b" ",
    b" ",
    b".",
    b"\n",
    b"\n",
    b"\r\n",
    b"\r",
    b"\0",
    b"\xff",
    "é".as_bytes(),
    "É".as_bytes(),
    "\u{212a}".as_bytes(),
    "ſ".as_bytes(),
    "ς".as_bytes(),
    "Σ".as_bytes(),
    "亜".as_bytes(),
];

fn random_text(rng: &mut Rng, pieces: usize) -> Vec<u8> {
    (0..pieces)
        .flat_map(|_| PIECES[rng.usize(..PIECES.len())])
        .copied()
        .collect()
}

pub fn random_texts(rng: &mut Rng) -> Vec<Vec<u8>> {
    let text = |_| {
        let pieces = [0, 1, 5, 100, 1500, 5000][rng.usize(..6)];
        let mut text = random_text(rng, pieces);
        if rng.u32(..5) == 0 {
            text.retain(|&byte| byte != b'\n');
        }
        text
    };
    (0..30).map(text).collect()
}

fn random_regex(rng: &mut Rng, depth: u32) -> String {
    const ATOMS: [&str; 30] = [
        "a",
        "b",
        "ab",
        "aba",
        "k",
        "s",
        "A0",
        "é",
        "σ",
        "亜",
        " ",
        r"\.",
        r"\x00",
        r"(?-u:\xff)",
        ".",
        r"\w",
        r"\s",
        r"\W",
        "[a-k]",
        "[^a]",
        "[abs0]",
        "^",
        "$",
        r"\b",
        r"\B",
        r"\z",
        r"\A",
        r"\r",
        "(?Rm:^)",
        "(?Rm:$)",
    ];
    const REPEATS: [&str; 8] = ["?", "??", "*", "+", "+?", "{2}", "{1,3}", "{2,}"];
    let parts =
        |rng: &mut Rng, count| Vec::from_iter((0..count).map(|_| random_regex(rng, depth - 1)));
    match rng.u32(..if depth == 0 { 1 } else { 8 }) {
        0 => ATOMS[rng.usize(..ATOMS.len())].to_owned(),
        1 => format!("({})", parts(rng, 2).join("|")),
        2 => format!(
            "(?:{}){}",
            parts(rng, 1)[0],
            REPEATS[rng.usize(..REPEATS.len())]
        ),
        3 => format!("(?i:{})", parts(rng, 2).concat()),
        _ => parts(rng, 2).concat(),
    }
}

pub struct Syntax {
    pub regex: bool,
    pub ignore_case: bool,
    pub whole_words: bool,
    pub word_starts: bool,
}

impl Syntax {
    pub fn pattern(&self, rng: &mut Rng) -> Vec<u8> {
        if self.regex {
            return random_regex(rng, 3).into_bytes();
        }
        let pieces = rng.usize(1..4);
        let text = random_text(rng, pieces).into_iter();
        text.map(|byte| if byte == b'\n' { b'a' } else { byte })
            .collect()
    }

    pub fn reference(&self, patterns: &[Vec<u8>]) -> Reference {
        let spelled = |pattern: &Vec<u8>| match self.regex {
            true => String::from_utf8(pattern.clone()).unwrap(),
            false => pattern
                .utf8_chunks()
                .map(|chunk| {
                    regex::escape(chunk.valid()) + &r"(?-u:\xff)".repeat(chunk.invalid().len())
                })
                .collect(),
        };
        let any = Vec::from_iter(patterns.iter().map(spelled)).join("|");
        let whole = match self.whole_words {
            true => {
                format!(r"(?:\b{{start-half}}|\b{{start}})(?:{any})(?:\b{{end-half}}|\b{{end}})")
            }
            false => any,
        };
        Reference::new(&whole, self.ignore_case, self.word_starts)
    }
}
