//! The inner partitions, by Clark and Munro's bottom-up rule for the least page depth.

use crate::segment::packer::Packer;
use crate::segment::pat::geometry::{Address, Geometry, Link, ROOT_TIER, TIERS, tier_of_height};
use crate::segment::pat::inner::{self, Node};
use crate::sort::Branch;

/// The topmost partition of a complete subtree, which may yet grow upwards.
struct Open {
    /// Where its first suffix leaves the one before.
    before: Branch,
    /// The most pages on a path down from here, this partition's own included.
    height: u32,
    nodes: Vec<Node>,
    links: Vec<Link>,
}

impl Open {
    /// A partition that so far holds only a link to one of height `below`.
    fn above(below: u32, before: Branch, link: Link) -> Self {
        Self {
            before,
            height: below + 1,
            nodes: Vec::new(),
            links: vec![link],
        }
    }
}

pub struct UpperTree {
    geometry: Geometry,
    /// Subtrees that wait for their right siblings, each hanging deeper than the one before.
    waiting: Vec<Open>,
    pub tiers: [Packer; TIERS],
}

impl UpperTree {
    pub fn new(geometry: Geometry) -> Self {
        Self {
            geometry,
            waiting: Vec::new(),
            tiers: std::array::from_fn(|_| Packer::new(geometry.page_size)),
        }
    }

    /// Adds the next leaf partition.
    pub fn push(&mut self, before: Branch, link: Link) {
        self.join_deeper_than(before);
        self.waiting.push(Open::above(1, before, link));
    }

    /// Returns the root, the page depth, and the tiers' pages.
    pub fn finish(mut self) -> (Link, u32, [Packer; TIERS]) {
        self.join_deeper_than(Branch::NONE);
        let (root, page_depth) = match self.waiting.pop() {
            None => (Link::default(), 0),
            Some(top) if top.nodes.is_empty() => (top.links[0], (top.links[0].count > 1).into()),
            Some(top) => (self.close(&top, ROOT_TIER), top.height),
        };
        (root, page_depth, self.tiers)
    }

    fn join_deeper_than(&mut self, branch: Branch) {
        while let Some(right) = self.waiting.pop_if(|last| last.before > branch) {
            // The first subtree has no branch before it, so it is never taken as a right side.
            let left = self.waiting.pop().expect("a left sibling");
            let joined = self.join(left, right);
            self.waiting.push(joined);
        }
    }

    /// The higher side keeps its partition open, or both if they are level. If the new node does
    /// not fit with that, it starts a partition one higher.
    fn join(&mut self, left: Open, right: Open) -> Open {
        let height = left.height.max(right.height);
        let [mut left, mut right] = [left, right].map(|side| self.raise(side, height));
        if left.links.len() + right.links.len() > inner::capacity(&self.geometry) {
            [left, right] = [left, right].map(|side| self.raise(side, height + 1));
        }
        let root = Node {
            branch: right.before,
            left_links: left.links.len(),
        };
        left.nodes.insert(0, root);
        left.nodes.append(&mut right.nodes);
        left.links.append(&mut right.links);
        left
    }

    /// Closes `side` if it is lower than `height`, leaving a link to it.
    fn raise(&mut self, side: Open, height: u32) -> Open {
        if side.height == height {
            return side;
        }
        let link = match side.links[..] {
            [only] => only,
            _ => self.close(&side, tier_of_height(side.height)),
        };
        Open::above(height - 1, side.before, link)
    }

    fn close(&mut self, partition: &Open, tier: usize) -> Link {
        let bytes = inner::encode(&partition.nodes, &partition.links, &self.geometry);
        let offset = self.tiers[tier].place(bytes.len(), |page| page.extend(&bytes));
        Link {
            count: partition.links.iter().map(|link| link.count).sum(),
            sample: partition.links[0].sample,
            address: Address::new(tier, offset),
        }
    }
}
