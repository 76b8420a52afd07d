//! Keyword arguments as the library's options.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use sufdex::input::{Format, InputOptions, PathFilter};
use sufdex::{LocateOptions, Options, Search, SearchOptions, Sort};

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

pub fn seconds(value: &Bound<PyAny>) -> PyResult<Duration> {
    Duration::try_from_secs_f64(value.extract()?)
        .map_err(|error| PyValueError::new_err(error.to_string()))
}

fn one_or_many<'py, T: FromPyObjectOwned<'py>>(value: &Bound<'py, PyAny>) -> PyResult<Vec<T>> {
    (value.extract::<T>().map(|one| vec![one])).or_else(|_| value.extract())
}

pub fn index_options(keywords: &Bound<PyDict>) -> PyResult<Options> {
    apply(keywords, Options::new(), |options, key, value| {
        Ok(Some(match key {
            "layout" => options.layout(parsed(value)?),
            "leaf_pages" => options.leaf_pages(value.extract()?),
            "page_size" => options.page_size(value.extract()?),
            "compress_text" => options.compress_text(value.extract()?),
            "trees" => options.trees(value.extract()?),
            "fold" => options.fold(
                one_or_many::<String>(value)?
                    .join(",")
                    .parse()
                    .map_err(exception)?,
            ),
            "fields" => {
                let given = one_or_many::<String>(value)?;
                options.fields(given.iter().flat_map(|it| it.split(',')))
            }
            "word_starts" => options.word_starts(value.extract()?),
            "tokens" => options.tokens(parsed(value)?),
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
            "cache_folder" => options.cache_folder(value.extract::<PathBuf>()?),
            "cache_bytes" => options.cache_bytes(value.extract()?),
            "mmap" => options.mmap(value.extract()?),
            _ => return Ok(None),
        }))
    })
}

/// The keywords that say how files are read. They can be laid over options that an index remembers.
#[derive(Clone, Default)]
pub struct InputKeywords {
    setters: Vec<Arc<dyn Fn(InputOptions) -> InputOptions + Send + Sync>>,
    pub skips_bad: Option<bool>,
    /// It takes `bytes`.
    pub tokenizer: Option<Arc<Py<PyAny>>>,
}

impl InputKeywords {
    pub fn of(keywords: &Bound<PyDict>) -> PyResult<Self> {
        apply(keywords, Self::default(), |known, key, value| {
            let (text, flag) = (|| value.extract::<String>(), || value.extract::<bool>());
            Ok(Some(match key {
                "skip_bad" => Self {
                    skips_bad: Some(flag()?),
                    ..known
                },
                "tokenizer" => Self {
                    tokenizer: Some(Arc::new(value.clone().unbind())),
                    ..known
                },
                "separator" => known.with(InputOptions::separator, value.extract()?),
                "format" => known.with(InputOptions::format, parsed::<Format>(value)?),
                "text_field" => {
                    let listed = text().map(|it| vec![it]).or_else(|_| value.extract())?;
                    known.with(InputOptions::text_fields, listed)
                }
                "members" => known.with(InputOptions::members, flag()?),
                "id_field" => known.with(InputOptions::id_field, text()?),
                "keep" => {
                    let listed = text().map(|it| Vec::from_iter(it.split(',').map(String::from)));
                    known.with(InputOptions::keep, listed.or_else(|_| value.extract())?)
                }
                "encoding" => known.with(InputOptions::encoding, text()?),
                "raw" => known.with(InputOptions::raw, flag()?),
                "all" => known.with(InputOptions::include_ignored, flag()?),
                "follow" => known.with(InputOptions::follow_links, flag()?),
                _ => return Ok(None),
            }))
        })
    }

    fn with<T: Clone + Send + Sync + 'static>(
        mut self,
        set: fn(InputOptions, T) -> InputOptions,
        value: T,
    ) -> Self {
        self.setters
            .push(Arc::new(move |options| set(options, value.clone())));
        self
    }

    pub fn is_empty(&self) -> bool {
        self.setters.is_empty()
    }

    pub fn laid_over(&self, options: InputOptions) -> InputOptions {
        self.setters
            .iter()
            .fold(options, |options, set| set(options))
    }
}

/// The options, and the keywords that are not among them.
pub fn input_options(keywords: &Bound<PyDict>) -> PyResult<(InputOptions, InputKeywords)> {
    let keywords = InputKeywords::of(keywords)?;
    Ok((keywords.laid_over(InputOptions::new().urls(true)), keywords))
}

/// `None` for a keyword that is not about paths.
fn set_path_filter(
    filter: PathFilter,
    key: &str,
    value: &Bound<PyAny>,
) -> PyResult<Option<PathFilter>> {
    let set: fn(PathFilter, String) -> PathFilter = match key {
        "paths" => {
            return Ok(Some(
                one_or_many::<PathBuf>(value)?
                    .into_iter()
                    .fold(filter, PathFilter::within),
            ));
        }
        "include" => PathFilter::include,
        "exclude" => PathFilter::exclude,
        "exclude_dir" => PathFilter::exclude_folder,
        "glob" => PathFilter::glob,
        "type" => PathFilter::file_type,
        "type_not" => PathFilter::exclude_type,
        _ => return Ok(None),
    };
    Ok(Some(one_or_many(value)?.into_iter().fold(filter, set)))
}

pub fn locate_options(keywords: &Bound<PyDict>) -> PyResult<LocateOptions> {
    apply(keywords, LocateOptions::new(), |options, key, value| {
        Ok(Some(match key {
            "documents" => options.one_per_document(value.is_truthy()?),
            "sample" => {
                let (hits, seed) = value.extract()?;
                options.sample(hits, seed)
            }
            "after" => options.after(parsed(value)?),
            "sorted" => options.sorted(value.is_truthy()?),
            "both_strands" => options.both_strands(value.is_truthy()?),
            "mismatches" => options.mismatches(value.extract()?),
            "errors" => options.errors(value.extract()?),
            "iupac" => options.iupac(value.extract()?),
            "exact" => options.exact(value.extract()?),
            "ignore_case" => options.ignore_case(value.extract()?),
            "whole_words" => options.whole_words(value.extract()?),
            _ => return Ok(None),
        }))
    })
}

/// How documents are sorted, and how many results are given.
#[derive(Clone, Default)]
pub struct Paging {
    pub sort: Sort,
    pub field: Option<String>,
    pub limit: Option<u64>,
}

pub fn paging(keywords: &Bound<PyDict>) -> PyResult<Paging> {
    apply(keywords, Paging::default(), |mut paging, key, value| {
        match key {
            "sort" => {
                paging.sort = paging.sort.by(value.extract::<String>()?);
                paging.field = value.extract()?;
            }
            "reverse" => paging.sort = paging.sort.reverse(value.is_truthy()?),
            "after" => paging.sort = paging.sort.after(parsed(value)?),
            "limit" => paging.limit = value.extract()?,
            _ => return Ok(None),
        }
        Ok(Some(paging))
    })
}

pub fn search(
    patterns: &[Text],
    word_starts: bool,
    sort: Sort,
    keywords: &Bound<PyDict>,
) -> PyResult<Search> {
    let options = SearchOptions::new().word_starts(word_starts).sort(sort);
    let (options, paths) = apply(
        keywords,
        (options, PathFilter::new()),
        |(options, paths), key, value| {
            let options = match key {
                // As on the command line, a regex finds every match, at a word start or not.
                "regex" if value.extract()? => options.regex(true).word_starts(false),
                "regex" => options,
                "ignore_case" => options.ignore_case(value.extract()?),
                "whole_words" => options.whole_words(value.extract()?),
                "multiline" => options.multiline(value.extract()?),
                "mismatches" => options.mismatches(value.extract()?),
                "errors" => options.errors(value.extract()?),
                "iupac" => options.iupac(value.extract()?),
                "exact" => options.exact(value.extract()?),
                "both_strands" => options.both_strands(value.extract()?),
                "smart_case" => options.smart_case(value.extract()?),
                "whole_lines" => options.whole_lines(value.extract()?),
                "invert" => options.invert(value.extract()?),
                "crlf" => options.crlf(value.extract()?),
                "only_matches" => options.only_matches(value.extract()?),
                "max_text_bytes" => options.max_text_bytes(value.extract()?),
                "max_lines" => options.max_lines(value.extract()?),
                "context" => {
                    let both = value.extract().map(|lines| [lines; 2]);
                    let [before, after] = both.or_else(|_: PyErr| value.extract())?;
                    options.context(before, after)
                }
                "having" => one_or_many::<Text>(value)?
                    .iter()
                    .fold(options, SearchOptions::and),
                "lacking" => one_or_many::<Text>(value)?
                    .iter()
                    .fold(options, SearchOptions::not),
                _ => return Ok(set_path_filter(paths, key, value)?.map(|paths| (options, paths))),
            };
            Ok(Some((options, paths)))
        },
    )?;
    keywords
        .py()
        .detach(|| options.paths(&paths)?.build(patterns))
        .map_err(exception)
}
