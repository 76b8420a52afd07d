//! Finding the nodes that match: from the hits of the pattern's rarest fixed part, outwards.

use std::collections::BTreeSet;
use std::ops::Range;

use super::pattern::{Anchor, Pattern, Term};
use super::stored::StoredTree;
use super::term;
use crate::pager::Context;
use crate::query::Snapshot;
use crate::query::{self, Hits, Order, Producer};
use crate::{Answer, Document, Result, Results};

const MOST_LOOKUPS: usize = 64;
/// Checking so few hits reads no more than another look-up would.
const FEW_HITS: u64 = 3;

/// A node of a stored tree.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Node {
    /// The document that holds it.
    pub document: Document,
    /// The line of the source on which it starts, from 1. An attribute has its element's.
    pub line: u64,
    notation: Range<u64>,
}

impl Node {
    /// Its subtree, written as a [`Pattern`] that matches just such subtrees. Bytes that are not
    /// UTF-8, which only JSON can have, become U+FFFD.
    pub fn term(&self) -> Result<Answer<String>> {
        let Answer { value, io } = self.document.read(self.notation.clone())?;
        Ok(Answer {
            value: term::spell(&value),
            io,
        })
    }
}

impl Snapshot {
    /// The number of nodes that `pattern` matches.
    pub fn count_nodes(&self, pattern: &Pattern) -> Result<Answer<u64>> {
        self.state.store.require_trees()?;
        Answer::measure(self.pool(), |cx| match &*pattern.0 {
            Term::Fixed(notation) if notation.len() <= self.state.longest_counted() => {
                query::count(&self.state, notation, cx)
            }
            _ => {
                let (mut roots, mut count) = (Roots::new(self, pattern, cx)?, 0);
                while roots.next_match(cx)?.is_some() {
                    count += 1;
                }
                Ok(count)
            }
        })
    }

    /// Each node that `pattern` matches, once, in the order of [`Self::documents`]. Within one,
    /// nodes come in their order, except that one may come before a match that encloses it.
    pub fn find_nodes(&self, pattern: &Pattern) -> Result<Results<Node>> {
        self.state.store.require_trees()?;
        let mut cx = self.state.store.context();
        let roots = Roots::new(self, pattern, &mut cx)?;
        Ok(Results::new(self, roots).with_context(cx))
    }

    /// The root of the tree with this name, if there is one.
    pub fn root_node(&self, name: impl AsRef<[u8]>) -> Result<Answer<Option<Node>>> {
        self.state.store.require_trees()?;
        let found = self.document(name)?;
        let mut root = Answer::measure(self.pool(), |cx| {
            let root = |document| {
                let mut tree = StoredTree::new(document);
                let end = tree.end_of(0, cx)?;
                node(&mut tree, 0..end, cx)
            };
            found.value.map(root).transpose()
        })?;
        root.io += found.io;
        Ok(root)
    }
}

pub(super) fn node(tree: &mut StoredTree, notation: Range<u64>, cx: &mut Context) -> Result<Node> {
    Ok(Node {
        line: tree.line_of(notation.start, cx)?,
        document: tree.reader.document.clone(),
        notation,
    })
}

fn rarest(snapshot: &Snapshot, anchors: Vec<Anchor>, cx: &mut Context) -> Result<Option<Anchor>> {
    let mut best: Option<(u64, Anchor)> = None;
    for anchor in anchors.into_iter().take(MOST_LOOKUPS) {
        let count = query::count(&snapshot.state, &anchor.notation, cx)?;
        if best.as_ref().is_none_or(|best| count < best.0) {
            best = Some((count, anchor));
        }
        if count <= FEW_HITS {
            break;
        }
    }
    Ok(best.map(|best| best.1))
}

enum Candidates {
    /// The hits of a fixed part that lies this deep in the pattern.
    Hits(Box<Hits>, usize),
    /// Every node of these documents, and where in the current one the next is to be looked for.
    All(Box<Results<Document>>, u64),
}

struct Roots {
    pattern: Pattern,
    candidates: Candidates,
    tree: Option<StoredTree>,
    /// The ends of the nodes that have been judged and that later hits may still lie in.
    judged: BTreeSet<u64>,
}

impl Roots {
    fn new(snapshot: &Snapshot, pattern: &Pattern, cx: &mut Context) -> Result<Self> {
        let anchors = pattern.anchors(snapshot.state.longest_counted());
        let candidates = match rarest(snapshot, anchors, cx)? {
            Some(Anchor { notation, depth }) => Candidates::Hits(
                Box::new(Hits::new(
                    snapshot,
                    crate::query::Sought::Bytes(notation.to_vec()),
                    Order::Ascending,
                )),
                depth,
            ),
            None => Candidates::All(Box::new(snapshot.documents()), 0),
        };
        Ok(Self {
            pattern: pattern.clone(),
            candidates,
            tree: None,
            judged: BTreeSet::new(),
        })
    }

    /// The start of a node in `self.tree`, and how many levels above it a match would be.
    fn next_candidate(&mut self, cx: &mut Context) -> Result<Option<(u64, usize)>> {
        loop {
            let (document, found) = match &mut self.candidates {
                Candidates::Hits(hits, depth) => match hits.next(cx)? {
                    Some(hit) => (hit.document, Some((hit.offset, *depth))),
                    None => return Ok(None),
                },
                Candidates::All(documents, from) => {
                    if let Some(tree) = &mut self.tree
                        && let Some(start) = tree.next_node(*from, cx)?
                    {
                        *from = start + 1;
                        return Ok(Some((start, 0)));
                    }
                    *from = 0;
                    match documents.next_charging(cx)? {
                        Some(document) => (document, None),
                        None => return Ok(None),
                    }
                }
            };
            if !self
                .tree
                .as_ref()
                .is_some_and(|it| it.reader.document.is(&document))
            {
                self.tree = Some(StoredTree::new(document));
                self.judged.clear();
            }
            if found.is_some() {
                return Ok(found);
            }
        }
    }

    fn next_match(&mut self, cx: &mut Context) -> Result<Option<Range<u64>>> {
        while let Some((hit, depth)) = self.next_candidate(cx)?
            && let Some(tree) = &mut self.tree
        {
            let Some(start) = tree.ancestor(hit, depth, cx)? else {
                continue;
            };
            while self.judged.first().is_some_and(|&end| end <= hit) {
                self.judged.pop_first();
            }
            let end = tree.end_of(start, cx)?;
            if self.judged.insert(end) && tree.matches(&self.pattern.0, start, cx)? {
                return Ok(Some(start..end));
            }
        }
        Ok(None)
    }
}

impl Producer for Roots {
    type Item = Node;

    fn next(&mut self, cx: &mut Context) -> Result<Option<Node>> {
        let found = self.next_match(cx)?.zip(self.tree.as_mut());
        found
            .map(|(notation, tree)| node(tree, notation, cx))
            .transpose()
    }
}
