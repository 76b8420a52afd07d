//! What can be done with the documents of a load.

use std::collections::HashMap;

use crate::error::BoxedError;
use crate::label::Label;
use crate::{Batch, CommitReport, Error, Index, Result, TokenWidth, cancel, memory};

/// The label of the document that is being read. Its buffers serve the next one too.
pub type NewLabel = Label<Vec<u8>>;

/// What takes the documents.
pub trait Target {
    /// Appends to the current document.
    fn append(&mut self, bytes: &[u8]) -> Result<()>;

    fn end_document(&mut self, label: &NewLabel) -> Result<()>;

    fn abandon_document(&mut self) -> Result<()>;

    /// Whether text stays as it is.
    fn keeps_text(&self) -> bool {
        true
    }

    /// For each stream, the highest number that names one of its records that are not committed yet.
    fn last_numbers(&mut self) -> Option<&mut HashMap<Vec<u8>, u64>> {
        None
    }

    /// Hears how many bytes of the files have been read.
    fn report(&mut self, _done: u64, _total: Option<u64>) -> Result<()> {
        Ok(())
    }
}

/// Adds them to one batch.
pub struct Add<'a, 'i>(pub &'a mut Batch<'i>);

impl Target for Add<'_, '_> {
    fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.0.step(|batch| batch.append(bytes))
    }

    fn end_document(&mut self, label: &NewLabel) -> Result<()> {
        self.0.step(|batch| batch.end_document(label))
    }

    fn abandon_document(&mut self) -> Result<()> {
        self.0.step(Batch::abandon_document)
    }

    fn last_numbers(&mut self) -> Option<&mut HashMap<Vec<u8>, u64>> {
        Some(&mut self.0.last_numbers)
    }

    fn report(&mut self, done: u64, total: Option<u64>) -> Result<()> {
        self.0.step(|batch| batch.report_reading(done, total))
    }
}

/// Commits each alone.
pub struct CommitEach<'i, F> {
    pub index: &'i Index,
    pub batch: Batch<'i>,
    pub committed: F,
}

impl<F: FnMut(&[u8], CommitReport)> Target for CommitEach<'_, F> {
    fn append(&mut self, bytes: &[u8]) -> Result<()> {
        Add(&mut self.batch).append(bytes)
    }

    fn end_document(&mut self, label: &NewLabel) -> Result<()> {
        Add(&mut self.batch).end_document(label)?;
        let batch = std::mem::replace(&mut self.batch, self.index.batch()?);
        (self.committed)(&label.name, batch.commit()?);
        Ok(())
    }

    fn abandon_document(&mut self) -> Result<()> {
        Add(&mut self.batch).abandon_document()
    }
}

/// Hands each to the caller, whole.
pub struct Visit<F, E> {
    pub text: Vec<u8>,
    pub visit: F,
    /// The caller's error, for which one of ours stands in while the load stops.
    pub failure: Option<E>,
}

impl<F: FnMut(&[u8], &[u8], &[u8]) -> Result<(), E>, E> Target for Visit<F, E> {
    fn append(&mut self, bytes: &[u8]) -> Result<()> {
        memory::reserve(&mut self.text, bytes.len())?;
        self.text.extend_from_slice(bytes);
        Ok(())
    }

    fn end_document(&mut self, label: &NewLabel) -> Result<()> {
        self.failure = (self.visit)(&label.name, &self.text, &label.metadata).err();
        self.text.clear();
        match self.failure {
            Some(_) => Err(Error::Cancelled),
            None => Ok(()),
        }
    }

    fn abandon_document(&mut self) -> Result<()> {
        self.text.clear();
        Ok(())
    }
}

pub type Tokenizer<'a> = Box<dyn FnMut(&[u8]) -> Result<Vec<u32>, BoxedError> + Send + 'a>;

/// Turns each text into tokens, for another target.
pub struct Tokenizing<'a, 't> {
    pub target: &'a mut dyn Target,
    pub tokenizer: Tokenizer<'t>,
    pub width: TokenWidth,
    pub text: Vec<u8>,
}

impl Target for Tokenizing<'_, '_> {
    fn append(&mut self, bytes: &[u8]) -> Result<()> {
        memory::reserve(&mut self.text, bytes.len())?;
        self.text.extend_from_slice(bytes);
        Ok(())
    }

    fn end_document(&mut self, label: &NewLabel) -> Result<()> {
        cancel::check()?;
        let ids = (self.tokenizer)(&self.text).map_err(|error| {
            Error::input(&label.name, format!("cannot tokenize: {error}")).because_of(error)
        })?;
        let stored = self
            .width
            .encode(&ids)
            .map_err(|cause| Error::input(&label.name, cause))?;
        self.text.clear();
        self.target.append(&stored)?;
        self.target.end_document(label)
    }

    fn abandon_document(&mut self) -> Result<()> {
        self.text.clear();
        self.target.abandon_document()
    }

    fn keeps_text(&self) -> bool {
        false
    }

    fn last_numbers(&mut self) -> Option<&mut HashMap<Vec<u8>, u64>> {
        self.target.last_numbers()
    }

    fn report(&mut self, done: u64, total: Option<u64>) -> Result<()> {
        self.target.report(done, total)
    }
}
