//! Random trees and patterns, and a naive matcher.

use fastrand::Rng;

/// A tree or a pattern. Labels are as a term spells them.
#[derive(Clone)]
pub struct Tree {
    label: String,
    pub line: u64,
    children: Vec<Tree>,
}

impl Tree {
    pub fn leaf(label: impl Into<String>, line: u64) -> Self {
        Self {
            label: label.into(),
            line,
            children: Vec::new(),
        }
    }

    /// An element of about `size` nodes, which is also appended to `xml`.
    pub fn random(rng: &mut Rng, size: usize, xml: &mut String, line: &mut u64) -> Self {
        let mut tree = Self::leaf(["a", "ab", "b"][rng.usize(..3)], *line);
        let attribute = rng.u32(..8);
        *xml += &match attribute {
            0 | 1 => format!("<{} n='{attribute}'>", tree.label),
            _ => format!("<{}>", tree.label),
        };
        if attribute < 2 {
            tree.children.push(Self {
                children: vec![Self::leaf(format!("\"{attribute}\""), *line)],
                ..Self::leaf("@n", *line)
            });
        }
        let (mut left, mut is_after_text) = (size - 1, false);
        let largest = [3, 30, size][rng.usize(..3)];
        while left > 0 {
            let newlines = [0, 1, 1, 100][rng.usize(..4)];
            *xml += &"\n".repeat(newlines);
            *line += newlines as u64;
            is_after_text = !is_after_text && rng.u32(..4) == 0;
            let size = rng.usize(1..=left.min(largest));
            if is_after_text {
                let text = "x".repeat([1, 1, 2, 300, 1100][rng.usize(..5)]);
                *xml += &text;
                tree.children.push(Self::leaf(format!("\"{text}\""), *line));
            } else {
                tree.children.push(Self::random(rng, size, xml, line));
                left -= size;
            }
        }
        *xml += &format!("</{}>", tree.label);
        tree
    }

    pub fn subtrees(&self) -> Vec<&Self> {
        [self]
            .into_iter()
            .chain(self.children.iter().flat_map(Self::subtrees))
            .collect()
    }

    pub fn blurred(&self, rng: &mut Rng, chance: f64, may_have_siblings: bool) -> Self {
        let mut children = Vec::new();
        for (i, child) in self.children.iter().enumerate() {
            if i == 5 && may_have_siblings {
                // This keeps the naive matcher quick.
                children.extend([
                    Self::leaf("...", 0),
                    self.children[self.children.len() - 1].blurred(rng, chance, may_have_siblings),
                ]);
                break;
            }
            match (rng.f64() < chance, rng.u32(..6)) {
                (false, _) => children.push(child.blurred(rng, chance, may_have_siblings)),
                (true, 0) => {}
                (true, 1 | 2)
                    if may_have_siblings && !children.iter().any(|it: &Self| it.label == "...") =>
                {
                    children.push(Self::leaf("...", 0))
                }
                (true, _) => children.push(Self::leaf("_", 0)),
            }
        }
        Self {
            children,
            ..Self::leaf(&self.label, 0)
        }
    }

    pub fn term(&self) -> String {
        match Vec::from_iter(self.children.iter().map(Self::term)).join(", ") {
            children if children.is_empty() => self.label.clone(),
            children => format!("{}({children})", self.label),
        }
    }
}

pub fn fits(patterns: &[Tree], trees: &[Tree]) -> bool {
    match (patterns, trees) {
        ([], _) => trees.is_empty(),
        ([first, rest @ ..], _) if first.label == "..." => {
            (0..=trees.len()).any(|i| fits(rest, &trees[i..]))
        }
        (_, []) => false,
        ([first, rest @ ..], [tree, later @ ..]) => {
            (first.label == "_"
                || first.label == tree.label && fits(&first.children, &tree.children))
                && fits(rest, later)
        }
    }
}
