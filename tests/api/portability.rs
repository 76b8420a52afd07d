//! Calls that only Unix or Linux has stay in the `sys` modules.

use std::fs;
use std::path::{Path, PathBuf};

const MARKS: [&str; 7] = [
    "std::os::",
    "libc::",
    "rustix::",
    "signal_hook",
    "target_os",
    "\"/proc/",
    "Advice",
];

/// The files under `path` that have such a call outside their comments.
fn files_with_calls(path: &Path) -> Vec<PathBuf> {
    if let Ok(entries) = fs::read_dir(path) {
        let within = entries.map(|it| files_with_calls(&it.unwrap().path()));
        return within.flatten().collect();
    }
    let text = fs::read_to_string(path).unwrap();
    let mut code = text.lines().filter(|it| !it.trim_start().starts_with("//"));
    let has_call = code.any(|line| MARKS.iter().any(|mark| line.contains(mark)));
    Vec::from_iter(has_call.then(|| path.to_owned()))
}

#[test]
fn only_sys_knows_the_system() {
    for name in ["src", "tools/cli"] {
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).join(name);
        let (inside, outside): (Vec<_>, Vec<_>) = files_with_calls(&root)
            .into_iter()
            .partition(|it| it.starts_with(root.join("sys")));
        assert!(!inside.is_empty() && outside.is_empty(), "{outside:?}");
    }
}
