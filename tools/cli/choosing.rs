//! The arguments that say which documents `search` and `explain` look in.

use std::path::PathBuf;

use sufdex::input::PathFilter;

#[derive(clap::Args)]
#[command(next_help_heading = "Documents")]
pub struct Choosing {
    /// Keep the documents whose file, or a folder above it, matches GLOB, such as '*.rs' or 'src/**'
    #[arg(long, value_name = "GLOB")]
    include: Vec<String>,

    /// Leave out the documents whose file, or a folder above it, matches GLOB
    #[arg(long, value_name = "GLOB")]
    exclude: Vec<String>,

    /// Leave out the folders that match GLOB
    #[arg(long, value_name = "GLOB")]
    exclude_dir: Vec<String>,

    /// Keep the files that match GLOB, or after a `!` leave them out, as ripgrep does
    #[arg(short, long, value_name = "GLOB")]
    glob: Vec<String>,

    /// Keep the files of this type of ripgrep's, such as rust, py or c
    #[arg(short = 't', long = "type", value_name = "TYPE")]
    types: Vec<String>,

    /// Leave out the files of this type
    #[arg(short = 'T', long, value_name = "TYPE")]
    type_not: Vec<String>,
}

impl Choosing {
    pub fn filter(&self, paths: &[PathBuf]) -> PathFilter {
        let mut filter = paths.iter().fold(PathFilter::new(), PathFilter::within);
        filter = self.include.iter().fold(filter, PathFilter::include);
        filter = self.exclude.iter().fold(filter, PathFilter::exclude);
        filter = self
            .exclude_dir
            .iter()
            .fold(filter, PathFilter::exclude_folder);
        filter = self.glob.iter().fold(filter, PathFilter::glob);
        filter = self.types.iter().fold(filter, PathFilter::file_type);
        self.type_not.iter().fold(filter, PathFilter::exclude_type)
    }
}
