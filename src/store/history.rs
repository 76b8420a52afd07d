//! Which commits an index has, so that of two copies we can tell whether one has all of the other's.
//!
//! Commits are numbered from 1. Copies that part go on with the same numbers, and `cp -r` tells
//! neither that it is a copy. So each writer marks its run of commits, its *session*, with a random tag.

use std::sync::Arc;

use crate::encoding::{FieldReader, FieldWriter};
use crate::unique::unique_number;

/// Older ones are forgotten, since every manifest has the list.
pub const MOST_SESSIONS: usize = 4096;

#[derive(Clone, Copy, PartialEq)]
struct Session {
    first_commit: u64,
    tag: u32,
}

#[derive(Clone, PartialEq)]
pub struct History {
    /// All copies of an index have the same.
    index: u64,
    commits: u64,
    /// Whether it is published, and some of its commits were made at that URL.
    pub was_built_at_url: bool,
    /// Oldest first.
    sessions: Arc<Vec<Session>>,
}

/// How one history stands to another.
#[cfg(any(feature = "remote", test))]
#[derive(Debug, PartialEq)]
pub enum Relation {
    Includes,
    Lacks,
    /// The other's last commit is older than the sessions that this one remembers.
    Forgotten,
    Unrelated,
}

impl History {
    /// That of a new index.
    pub fn new() -> Self {
        Self::of_index(unique_number())
    }

    pub fn of_index(index: u64) -> Self {
        Self {
            index,
            commits: 0,
            was_built_at_url: false,
            sessions: Arc::default(),
        }
    }

    /// The commits from now on are those of a new writer.
    pub fn start_session(&mut self) {
        // All indexes from before histories that had no segments have this number.
        if self.index == 0 {
            self.index = unique_number();
        }
        let sessions = Arc::make_mut(&mut self.sessions);
        sessions.pop_if(|last| last.first_commit > self.commits);
        if sessions.len() == MOST_SESSIONS {
            sessions.remove(0);
        }
        sessions.push(Session {
            first_commit: self.commits + 1,
            tag: unique_number() as u32,
        });
    }

    /// Whether it has no commit with a number: all are from before histories, if there are any.
    #[cfg(feature = "remote")]
    pub fn is_unknown(&self) -> bool {
        self.commits == 0
    }

    /// Whether both end with the same session.
    pub fn has_session_of(&self, other: &Self) -> bool {
        self.sessions.last() == other.sessions.last()
    }

    /// Commits from before the first session, which an older release has logged, have no numbers.
    pub fn add_commits(&mut self, count: u64) {
        if !self.sessions.is_empty() {
            self.commits += count;
        }
    }

    #[cfg(any(feature = "remote", test))]
    pub fn relation_to(&self, other: &Self) -> Relation {
        let session_of_last = |history: &Self| {
            let mut sessions = history.sessions.iter();
            sessions
                .rfind(|it| it.first_commit <= other.commits)
                .copied()
        };
        if self.index != other.index {
            return Relation::Unrelated;
        }
        if self.commits < other.commits {
            return Relation::Lacks;
        }
        match session_of_last(self) {
            own if own == session_of_last(other) => Relation::Includes,
            Some(_) => Relation::Lacks,
            None => Relation::Forgotten,
        }
    }

    pub fn encode(&self, bytes: &mut Vec<u8>) {
        bytes.put_u64(self.index);
        bytes.put_u64(self.commits);
        bytes.push(self.was_built_at_url.into());
        bytes.put_u32(self.sessions.len() as u32);
        for session in self.sessions.iter() {
            bytes.put_u64(session.first_commit);
            bytes.put_u32(session.tag);
        }
    }

    pub fn decode(fields: &mut FieldReader) -> Option<Self> {
        let index = fields.u64()?;
        let commits = fields.u64().filter(|&it| it < 1 << 63)?;
        let was_built_at_url = fields.array()? != [0];
        let len = fields.u32().filter(|&it| it as usize <= MOST_SESSIONS)?;
        let sessions = (0..len).map(|_| {
            Some(Session {
                first_commit: fields.u64()?,
                tag: fields.u32()?,
            })
        });
        Some(Self {
            index,
            commits,
            was_built_at_url,
            sessions: Arc::new(sessions.collect::<Option<_>>()?),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_copy_includes_another_exactly_if_it_has_all_its_commits() {
        for seed in 0..50 {
            let rng = &mut fastrand::Rng::with_seed(seed);
            // A history, the commits that it stands for, and whether a writer has it open.
            let mut copies = vec![(History::new(), Vec::new(), false)];
            for commit in 0..40 {
                let chosen = rng.usize(..copies.len());
                let (history, commits, is_open) = &mut copies[chosen];
                if !*is_open || rng.u8(..4) == 0 {
                    history.start_session();
                    *is_open = true;
                }
                if rng.u8(..4) > 0 {
                    history.add_commits(1);
                    commits.push(commit);
                }
                if rng.u8(..4) == 0 {
                    let copy = (history.clone(), commits.clone(), false);
                    copies.push(copy);
                }
            }
            for (own, own_commits, _) in &copies {
                for (other, commits, _) in &copies {
                    let includes = own.relation_to(other) == Relation::Includes;
                    assert_eq!(includes, own_commits.starts_with(commits), "seed {seed}");
                }
                assert_eq!(own.relation_to(&History::new()), Relation::Unrelated);
            }
        }
    }

    #[test]
    fn old_sessions_are_forgotten_and_never_taken_for_known() {
        let mut history = History::new();
        let mut states = Vec::new();
        for _ in 0..=MOST_SESSIONS {
            history.start_session();
            history.add_commits(2);
            states.extend((states.len() < 2).then(|| history.clone()));
        }
        assert_eq!(history.relation_to(&states[0]), Relation::Forgotten);
        assert_eq!(history.relation_to(&states[1]), Relation::Includes);
    }
}
