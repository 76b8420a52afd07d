//! Tree queries against a plain reading of the stored bytes, which uses no jumps and no blocks.

use super::stored::Checked;
use crate::Index;
use crate::tree::Pattern;

/// Finding a node's line takes long, so only so many are listed.
const MOST_LISTED: usize = 100;

struct Node {
    document: usize,
    /// With its mark.
    head: Vec<u8>,
    children: Vec<usize>,
    line: u64,
}

struct Forest(Vec<Node>);

impl Forest {
    fn add(&mut self, document: usize, bytes: &[u8]) -> Option<()> {
        let number = |digits: &[u8]| {
            digits
                .iter()
                .rfold(0, |sum, &it| sum << 7 | usize::from(it))
        };
        let (body, footer) = bytes.split_last_chunk::<18>()?;
        let mut steps = body
            .get(number(&footer[12..])..)?
            .split_inclusive(|&it| it < 0x40);
        let (mut open, mut line) = (Vec::<usize>::new(), 0_u64);
        for &byte in body.get(..number(&footer[..6]))? {
            match byte {
                0xf8 | 0xf9 => {
                    let step = steps
                        .next()?
                        .iter()
                        .rfold(0, |sum, &it| sum << 6 | u64::from(it & 0x3f));
                    line = line.wrapping_add(if step % 2 == 0 { step / 2 } else { !(step / 2) });
                    let node = self.0.len();
                    if let Some(&parent) = open.last() {
                        self.0[parent].children.push(node);
                    }
                    open.push(node);
                    self.0.push(Node {
                        document,
                        head: vec![byte],
                        children: Vec::new(),
                        line,
                    });
                }
                0xfa => drop(open.pop()?),
                _ => self.0[*open.last()?].head.push(byte),
            }
        }
        Some(())
    }

    fn is_leaf(&self, node: usize, label: &[u8]) -> bool {
        self.0[node].head.strip_prefix(b"\xf8") == Some(label) && self.0[node].children.is_empty()
    }

    /// None for a node that is no array.
    fn items(&self, node: usize) -> &[usize] {
        let Node { head, children, .. } = &self.0[node];
        if head == b"\xf8[]" { children } else { &[] }
    }

    /// Only for arrays and numbers, which is what the samples hold.
    fn term(&self, node: usize) -> Option<String> {
        let label = str::from_utf8(self.0[node].head.strip_prefix(b"\xf8")?).ok();
        let label = label.filter(|&it| it == "[]" || it.parse::<u64>().is_ok())?;
        let children = self.0[node].children.iter().map(|&child| self.term(child));
        Some(match children.collect::<Option<Vec<_>>>()?.join(", ") {
            children if children.is_empty() => label.to_owned(),
            children => format!("{label}({children})"),
        })
    }
}

type Fits = fn(&Forest, usize) -> bool;

const PATTERNS: [(&str, Fits); 6] = [
    ("_", |_, _| true),
    ("0", |all, node| all.is_leaf(node, b"0")),
    ("[](_, ...)", |all, node| !all.items(node).is_empty()),
    // Every sample has this, from the word "logged".
    (
        "[](_, 111, _)",
        |all, node| matches!(*all.items(node), [_, it, _] if all.is_leaf(it, b"111")),
    ),
    ("[]([](65, ...), ...)", |all, node| {
        let inner = all
            .items(node)
            .first()
            .and_then(|&it| all.items(it).first());
        inner.is_some_and(|&it| all.is_leaf(it, b"65"))
    }),
    ("[](..., [](_, 0, _), ...)", |all, node| {
        let fits = |&item| matches!(*all.items(item), [_, it, _] if all.is_leaf(it, b"0"));
        all.items(node).iter().any(fits)
    }),
];

/// Asks for every pattern, whatever became of the others, and gives the first fault. `texts` are
/// those of the index's documents.
pub fn check(index: &Index, texts: &[Vec<u8>]) -> Checked {
    let (mut forest, mut checked) = (Forest(Vec::new()), Ok(()));
    for (document, bytes) in texts.iter().enumerate() {
        checked = checked.and(
            forest
                .add(document, bytes)
                .ok_or("a tree is malformed".into()),
        );
    }
    let names = index
        .documents()
        .map_while(Result::ok)
        .map(|it| it.name().to_vec());
    let names = Vec::from_iter(names);
    for (pattern, fits) in PATTERNS {
        let wanted = (0..forest.0.len()).filter(|&node| fits(&forest, node));
        let result = check_pattern(index, pattern, &forest, &names, wanted.collect());
        checked = checked.and(result.map_err(|fault| format!("{pattern}: {fault}").into()));
    }
    checked
}

fn check_pattern(
    index: &Index,
    pattern: &str,
    forest: &Forest,
    names: &[Vec<u8>],
    mut wanted: Vec<usize>,
) -> Checked {
    let pattern = Pattern::parse(pattern).unwrap();
    let (count, total) = (index.count_nodes(&pattern), wanted.len());
    let listed = index.find_nodes(&pattern)?.take(MOST_LISTED).map(|node| {
        let node = node?;
        Ok((node.term()?.value, node))
    });
    let listed = listed.collect::<crate::Result<Vec<_>>>()?;
    let counts = (count?.value, listed.len());
    if counts != (total as u64, total.min(MOST_LISTED)) {
        return Err(format!("{counts:?} counted and listed, of {total}").into());
    }
    for (term, found) in listed {
        let is_it = |&node: &usize| {
            let Node { document, line, .. } = forest.0[node];
            line == found.line
                && names[document] == found.document.name()
                && forest.term(node).is_none_or(|it| it == term)
        };
        // A node whose term is not known could stand in for another on its line.
        let known = wanted
            .iter()
            .position(|node| is_it(node) && forest.term(*node).is_some());
        let at = known.or_else(|| wanted.iter().position(is_it));
        wanted.remove(at.ok_or_else(|| format!("{found:?} is no match: {term}"))?);
    }
    Ok(())
}
