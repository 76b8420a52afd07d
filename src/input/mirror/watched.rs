//! The folders that the system has been asked to watch. On macOS each such call restarts the stream
//! of events and loses those that were under way, so no folder is asked for twice.

use std::collections::BTreeMap;
use std::fs;
use std::ops::Bound;
use std::path::{Path, PathBuf};

use crate::sys::FileId;

/// Each with the identity that it had.
#[derive(Default)]
pub struct Watched(BTreeMap<PathBuf, FileId>);

impl Watched {
    /// Calls `watch`, unless this very folder is watched already or is not there.
    pub fn ensure<E>(
        &mut self,
        path: &Path,
        watch: impl FnOnce() -> Result<(), E>,
    ) -> Result<(), E> {
        let Ok(metadata) = fs::metadata(path) else {
            return Ok(());
        };
        let identity = FileId::of(&metadata);
        if self.0.get(path) != Some(&identity) {
            watch()?;
            self.0.insert(path.to_owned(), identity);
        }
        Ok(())
    }

    /// For a folder that has been removed or renamed, with all within it. A new one may get its inode.
    pub fn forget(&mut self, folder: &Path) {
        let from_here = self
            .0
            .range::<Path, _>((Bound::Included(folder), Bound::Unbounded));
        let within = from_here
            .map(|it| it.0)
            .take_while(|it| it.starts_with(folder));
        for path in Vec::from_iter(within.cloned()) {
            self.0.remove(&path);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_folder_is_asked_for_again_only_once_it_may_be_another() {
        let top = tempfile::tempdir().unwrap();
        let [a, inner, b] = ["a", "a/inner", "a.b"].map(|it| top.path().join(it));
        fs::create_dir_all(&inner).unwrap();
        fs::create_dir(&b).unwrap();
        let mut watched = Watched::default();
        let asked = |watched: &mut Watched| {
            [&a, &inner, &b].map(|path| {
                let mut is_asked = false;
                let watch = || {
                    is_asked = true;
                    Ok::<_, ()>(())
                };
                watched.ensure(path, watch).unwrap();
                is_asked
            })
        };
        assert_eq!(watched.ensure(&a, || Err("full")), Err("full"));
        assert_eq!(asked(&mut watched), [true; 3]);
        assert_eq!(asked(&mut watched), [false; 3]);
        watched.forget(&a);
        assert_eq!(asked(&mut watched), [true, true, false]);
        fs::rename(&b, top.path().join("old")).unwrap();
        fs::create_dir(&b).unwrap();
        assert_eq!(asked(&mut watched), [false, false, true]);
    }
}
