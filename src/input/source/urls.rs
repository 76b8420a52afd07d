//! Inputs at URLs, which need the feature `remote`.

#[cfg(feature = "remote")]
pub(crate) use crate::remote::Downloads;

#[cfg(not(feature = "remote"))]
pub use without_remote::Downloads;

#[cfg(not(feature = "remote"))]
mod without_remote {
    use std::io;
    use std::path::Path;

    use crate::label::Stamp;

    #[derive(Default)]
    pub struct Downloads(());

    fn refusal<T>() -> io::Result<T> {
        Err(io::Error::other(
            "sufdex was built without its Cargo feature `remote`",
        ))
    }

    impl Downloads {
        pub fn list(&mut self, _: &Path) -> crate::Result<Vec<(String, io::Result<Stamp>)>> {
            Ok(vec![(String::new(), refusal())])
        }

        pub fn open(&mut self, _: &Path, _: bool) -> io::Result<(io::Empty, Stamp)> {
            refusal()
        }
    }
}
