//! What went wrong underneath an error can still be reached.

use std::error::Error as _;
use std::{fmt, io};

use sufdex::{Error, Index, SearchOptions};

#[derive(Debug, PartialEq)]
struct Own(u32);

impl fmt::Display for Own {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "row {} is gone", self.0)
    }
}

impl std::error::Error for Own {}

struct Failing;

impl io::Read for Failing {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(io::Error::other(Own(7)))
    }
}

fn io_source(error: &Error) -> &io::Error {
    error.source().unwrap().downcast_ref().unwrap()
}

#[test]
fn a_callers_own_error_comes_back_and_nothing_is_committed() {
    let folder = tempfile::tempdir().unwrap();
    let index = Index::create(folder.path()).unwrap();
    let rows = [Ok(("a", "banana")), Err(Own(2)), Ok(("c", "mango"))];
    let error = index.try_bulk_load(rows).unwrap_err();
    assert_eq!(
        error.to_string(),
        "document 2 of the load: cannot read: row 2 is gone"
    );
    assert_eq!(error.source().unwrap().downcast_ref(), Some(&Own(2)));
    assert_eq!(index.info().documents, 0);

    let error = index.batch().unwrap().add_reader("a", Failing).unwrap_err();
    assert_eq!(
        io_source(&error).get_ref().unwrap().downcast_ref(),
        Some(&Own(7))
    );
}

#[test]
fn errors_of_the_system_and_of_the_regex_parser_are_kept() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let options = sufdex::Options::new().temp_folder(file.path());
    let error = options.open("index").unwrap_err();
    assert_eq!(io_source(&error).kind(), io::ErrorKind::NotADirectory);

    let error = SearchOptions::new().regex(true).build(["(a"]).unwrap_err();
    assert!(
        error
            .source()
            .unwrap()
            .to_string()
            .contains("unclosed group")
    );
}

#[cfg(feature = "input")]
#[test]
fn errors_of_inputs_are_kept() {
    use sufdex::input::{InputOptions, Inputs};

    let folder = tempfile::tempdir().unwrap();
    let index = sufdex::Options::new()
        .trees(true)
        .create(folder.path())
        .unwrap();
    let mut batch = index.batch().unwrap();
    let loaded = Inputs::new(["no such file"], &InputOptions::new()).load(&mut batch);
    assert_eq!(
        io_source(&loaded.unwrap_err()).kind(),
        io::ErrorKind::NotFound
    );

    let error = batch.add_tree("a", Failing).unwrap_err();
    assert_eq!(
        io_source(&error).get_ref().unwrap().downcast_ref(),
        Some(&Own(7))
    );
}
