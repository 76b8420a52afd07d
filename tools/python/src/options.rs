//! Keyword arguments as the library's options.

use std::path::PathBuf;
use std::time::Duration;

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use sufdex::input::{Format, InputOptions};
use sufdex::{Options, Search, SearchOptions};

use crate::errors::exception;
use crate::text::Text;

/// Folds the keywords that are not `None` into `options`. `set` gives nothing for a keyword that
/// it does not know. An error names its keyword.
fn apply<T: Clone>(
    keywords: &Bound<PyDict>,
    mut options: T,
    set: impl Fn(T, &str, &Bound<PyAny>) -> PyResult<Option<T>>,
) -> PyResult<T> {
    let py = keywords.py();
    for (key, value) in keywords {
        let error = match set(options.clone(), key.extract()?, &value) {
            Ok(None) => PyTypeError::new_err("there is no such option"),
            _ if value.is_none() => continue,
            Ok(Some(changed)) => {
                options = changed;
                continue;
            }
            Err(error) => error,
        };
        let message = format!("{key}: {}", error.value(py));
        return Err(match error.is_instance_of::<PyTypeError>(py) {
            true => PyTypeError::new_err(message),
            false => PyValueError::new_err(message),
        });
    }
    Ok(options)
}

fn parsed<T: std::str::FromStr<Err = sufdex::Error>>(value: &Bound<PyAny>) -> PyResult<T> {
    value.extract::<&str>()?.parse().map_err(exception)
}

fn seconds(value: &Bound<PyAny>) -> PyResult<Duration> {
    Duration::try_from_secs_f64(value.extract()?)
        .map_err(|error| PyValueError::new_err(error.to_string()))
}

fn texts(value: &Bound<PyAny>) -> PyResult<Vec<Text>> {
    value
        .extract()
        .map(|one| vec![one])
        .or_else(|_: PyErr| value.extract())
}

pub fn index_options(keywords: &Bound<PyDict>) -> PyResult<Options> {
    apply(keywords, Options::new(), |options, key, value| {
        Ok(Some(match key {
            "layout" => options.layout(parsed(value)?),
            "page_size" => options.page_size(value.extract()?),
            "compress_text" => options.compress_text(value.extract()?),
            "trees" => options.trees(value.extract()?),
            "word_starts" => options.word_starts(value.extract()?),
            "segment_bytes" => options.segment_bytes(value.extract()?),
            "fresh_limit" => options.fresh_limit(value.extract()?),
            "merge_policy" => options.merge_policy(parsed(value)?),
            "flush_age" => options.flush_age(seconds(value)?),
            "wait" if value.extract::<f64>()? == f64::INFINITY => options.wait(Duration::MAX),
            "wait" => options.wait(seconds(value)?),
            "durable" => options.durable(value.extract()?),
            "background" => options.background(value.extract()?),
            "threads" => options.threads(value.extract()?),
            "memory_bytes" => options.memory_bytes(value.extract()?),
            "temp_folder" => options.temp_folder(value.extract::<PathBuf>()?),
            "pool_bytes" => options.pool_bytes(value.extract()?),
            "pin_bytes" => options.pin_bytes(value.extract()?),
            "mmap" => options.mmap(value.extract()?),
            _ => return Ok(None),
        }))
    })
}

/// The options, and whether bad input is to be skipped.
pub fn input_options(keywords: &Bound<PyDict>) -> PyResult<(InputOptions, bool)> {
    apply(
        keywords,
        (InputOptions::new(), false),
        |(options, skips), key, value| {
            let options = match key {
                "skip_bad" => return Ok(Some((options, value.extract()?))),
                "format" => options.format(parsed::<Format>(value)?),
                "text_field" => options.text_field(value.extract::<&str>()?),
                "id_field" => options.id_field(value.extract::<&str>()?),
                "encoding" => options.encoding(value.extract::<&str>()?),
                "raw" => options.raw(value.extract()?),
                "all" => options.include_ignored(value.extract()?),
                _ => return Ok(None),
            };
            Ok(Some((options, skips)))
        },
    )
}

pub fn search(patterns: &[Text], word_starts: bool, keywords: &Bound<PyDict>) -> PyResult<Search> {
    let options = SearchOptions::new().word_starts(word_starts);
    let options = apply(keywords, options, |options, key, value| {
        Ok(Some(match key {
            // As on the command line, a regex finds every match, at a word start or not.
            "regex" if value.extract()? => options.regex(true).word_starts(false),
            "regex" => options,
            "ignore_case" => options.ignore_case(value.extract()?),
            "whole_words" => options.whole_words(value.extract()?),
            "max_lines" => options.max_lines(value.extract()?),
            "context" => {
                let both = value.extract().map(|lines| [lines; 2]);
                let [before, after] = both.or_else(|_: PyErr| value.extract())?;
                options.context(before, after)
            }
            "having" => texts(value)?.iter().fold(options, SearchOptions::and),
            "lacking" => texts(value)?.iter().fold(options, SearchOptions::not),
            _ => return Ok(None),
        }))
    })?;
    keywords
        .py()
        .detach(|| options.build(patterns))
        .map_err(exception)
}
