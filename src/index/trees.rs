//! The queries of an [`Index`] of trees.

use super::Index;
use crate::Result;
#[cfg(doc)]
use crate::Snapshot;
use crate::query::{Answer, Results};
use crate::tree::{Node, Pattern};

impl Index {
    /// The number of nodes that `pattern` matches. See [`Snapshot::count_nodes`].
    pub fn count_nodes(&self, pattern: &Pattern) -> Result<Answer<u64>> {
        self.current().count_nodes(pattern)
    }

    /// Each node that `pattern` matches. See [`Snapshot::find_nodes`].
    pub fn find_nodes(&self, pattern: &Pattern) -> Result<Results<Node>> {
        self.current().find_nodes(pattern)
    }

    /// The root of the tree with this name, if there is one. See [`Snapshot::root_node`].
    pub fn root_node(&self, name: impl AsRef<[u8]>) -> Result<Answer<Option<Node>>> {
        self.current().root_node(name)
    }
}
