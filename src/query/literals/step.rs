//! The pieces that a run of literals is made of.

use regex_syntax::hir::Class;

/// What may stand at one place of a run.
#[derive(Clone)]
pub struct Step {
    pub strings: Vec<Vec<u8>>,
    /// Or else a character that starts with one of these.
    pub first_bytes: Vec<Vec<u8>>,
    /// Whether it is a class as wide as `.`, which is only spelled out to reach what follows.
    pub is_gap: bool,
    /// Which of the regex's consecutive parts it starts in. A lower one starts no later in a match.
    pub part: usize,
}

impl Step {
    pub fn of(strings: Vec<Vec<u8>>) -> Self {
        Self {
            strings,
            first_bytes: Vec::new(),
            is_gap: false,
            part: 0,
        }
    }

    pub fn gap(class: &Class, is_optional: bool) -> Self {
        let mut bytes = Vec::new();
        match class {
            Class::Bytes(class) => bytes.extend(class.iter().flat_map(|it| it.start()..=it.end())),
            Class::Unicode(class) => {
                let first_byte = |it: char| it.encode_utf8(&mut [0; 4]).as_bytes()[0];
                let ranges = class
                    .iter()
                    .map(|it| first_byte(it.start())..=first_byte(it.end()));
                bytes.extend(ranges.flatten().filter(|byte| !(0x80..0xc2).contains(byte)));
                bytes.dedup();
            }
        }
        let is_whole = |it: &Vec<u8>| it.is_ascii() || matches!(class, Class::Bytes(_));
        let (mut strings, first_bytes): (Vec<_>, _) =
            bytes.iter().map(|&it| vec![it]).partition(is_whole);
        strings.extend(is_optional.then(Vec::new));
        Self {
            strings,
            first_bytes,
            is_gap: true,
            part: 0,
        }
    }

    /// How many spellings it has.
    pub fn len(&self) -> usize {
        self.strings.len() + self.first_bytes.len()
    }
}

/// The run from its first to its last step that is no gap and is sure to take bytes.
pub fn between_literals(run: &[Step]) -> &[Step] {
    let is_literal = |it: &Step| !it.is_gap && !it.strings.iter().any(Vec::is_empty);
    let end = run.iter().rposition(is_literal).map_or(0, |last| last + 1);
    &run[run.iter().position(is_literal).unwrap_or(0)..end]
}

/// The same run, with each fixed string cut into steps of at most `len` bytes.
pub fn cut_to(len: usize, run: &[Step]) -> Vec<Step> {
    let cut = |step: &Step| match &step.strings[..] {
        [only] if only.len() > len => only
            .chunks(len)
            .map(|it| Step {
                part: step.part,
                ..Step::of(vec![it.to_vec()])
            })
            .collect(),
        _ => vec![step.clone()],
    };
    run.iter().flat_map(cut).collect()
}
