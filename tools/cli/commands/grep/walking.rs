//! ripgrep's flags that choose files, as rules for its own walker.

use std::path::{Path, PathBuf};

use ignore::WalkBuilder;
use ignore::overrides::OverrideBuilder;
use ignore::types::{Types, TypesBuilder};

use crate::failure::{Failure, Result};
use crate::size;

#[derive(clap::Args)]
#[command(next_help_heading = "Files")]
pub struct Walking {
    /// Keep the files that match GLOB, or after a `!` leave them out
    #[arg(short, long, value_name = "GLOB")]
    glob: Vec<String>,
    /// Likewise, in any letter case
    #[arg(long, value_name = "GLOB")]
    iglob: Vec<String>,
    /// Match all globs in any letter case
    #[arg(long)]
    glob_case_insensitive: bool,
    /// Keep the files of this type
    #[arg(short = 't', long = "type", value_name = "TYPE")]
    types: Vec<String>,
    /// Leave out the files of this type
    #[arg(short = 'T', long, value_name = "TYPE")]
    type_not: Vec<String>,
    /// Add a glob to a type, as in 'web:*.html'
    #[arg(long, value_name = "TYPE:GLOB")]
    type_add: Vec<String>,
    /// Forget a type's globs
    #[arg(long, value_name = "TYPE")]
    type_clear: Vec<String>,
    /// Go down at most N folders
    #[arg(short = 'd', long, alias = "maxdepth", value_name = "N")]
    max_depth: Option<usize>,
    /// Leave out larger files
    #[arg(long, value_name = "SIZE", value_parser = size::parse)]
    max_filesize: Option<u64>,
    /// Also leave out what this file names, as .gitignore would
    #[arg(long, value_name = "FILE")]
    ignore_file: Vec<PathBuf>,
    /// Search hidden files. The index must have been made with --all, as for the next two
    #[arg(short = '.', long, overrides_with = "no_hidden")]
    hidden: bool,
    #[arg(long, hide = true)]
    no_hidden: bool,
    /// Search ignored files
    #[arg(long, overrides_with = "ignore")]
    no_ignore: bool,
    #[arg(long, hide = true)]
    ignore: bool,
    /// Once for --no-ignore, twice for --hidden too, and three times for --binary too
    #[arg(short, long, action = clap::ArgAction::Count)]
    pub unrestricted: u8,
    #[arg(long, hide = true)]
    no_ignore_vcs: bool,
    #[arg(long, hide = true)]
    no_ignore_dot: bool,
    #[arg(long, hide = true)]
    no_ignore_parent: bool,
    #[arg(long, hide = true)]
    no_ignore_global: bool,
    #[arg(long, hide = true)]
    no_ignore_exclude: bool,
    #[arg(long, hide = true)]
    no_require_git: bool,
    /// Follow symbolic links. The index must have been made with --follow
    #[arg(short = 'L', long, overrides_with = "no_follow")]
    pub follow: bool,
    #[arg(long, hide = true)]
    no_follow: bool,
}

fn invalid(error: ignore::Error) -> Failure {
    Failure::Message(error.to_string())
}

/// The rules by which `sync` walks a folder.
pub fn default_walker(folder: &Path) -> WalkBuilder {
    let mut walker = WalkBuilder::new(folder);
    walker.add_custom_ignore_filename(".rgignore");
    walker
}

impl Walking {
    fn takes_hidden(&self) -> bool {
        self.hidden || self.unrestricted > 1
    }

    fn takes_ignored(&self) -> bool {
        self.no_ignore || self.unrestricted > 0
    }

    /// Whether it asks for files that an index has only with `--all`.
    pub fn needs_all(&self) -> bool {
        let some_ignored = [
            self.no_ignore_vcs,
            self.no_ignore_dot,
            self.no_ignore_parent,
            self.no_ignore_global,
            self.no_ignore_exclude,
        ];
        self.takes_hidden() || self.takes_ignored() || some_ignored.contains(&true)
    }

    pub fn types(&self) -> Result<Types> {
        let mut types = TypesBuilder::new();
        types.add_defaults();
        self.type_clear
            .iter()
            .fold(&mut types, |all, it| all.clear(it));
        self.type_add
            .iter()
            .try_for_each(|it| types.add_def(it))
            .map_err(invalid)?;
        self.types.iter().fold(&mut types, |all, it| all.select(it));
        self.type_not
            .iter()
            .fold(&mut types, |all, it| all.negate(it));
        types.build().map_err(invalid)
    }

    pub fn walker(&self, path: &Path) -> Result<WalkBuilder> {
        let mut globs = OverrideBuilder::new(std::env::current_dir().unwrap_or_default());
        for (some, ignores_case) in [
            (&self.glob, self.glob_case_insensitive),
            (&self.iglob, true),
        ] {
            globs.case_insensitive(ignores_case).map_err(invalid)?;
            some.iter()
                .try_for_each(|it| globs.add(it).map(drop))
                .map_err(invalid)?;
        }
        let ignores = !self.takes_ignored();
        let (by_dot, by_git) = (
            ignores && !self.no_ignore_dot,
            ignores && !self.no_ignore_vcs,
        );
        let mut walker = if by_dot {
            default_walker(path)
        } else {
            WalkBuilder::new(path)
        };
        walker
            .overrides(globs.build().map_err(invalid)?)
            .max_depth(self.max_depth)
            .max_filesize(self.max_filesize)
            .follow_links(self.follow)
            .hidden(!self.takes_hidden())
            .parents(ignores && !self.no_ignore_parent)
            .ignore(by_dot)
            .git_ignore(by_git)
            .git_global(by_git && !self.no_ignore_global)
            .git_exclude(by_git && !self.no_ignore_exclude)
            .require_git(!self.no_require_git);
        if self.types.len() + self.type_not.len() > 0 {
            walker.types(self.types()?);
        }
        match self.ignore_file.iter().find_map(|it| walker.add_ignore(it)) {
            Some(error) => Err(invalid(error)),
            None => Ok(walker),
        }
    }
}
