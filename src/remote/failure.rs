//! A store's errors, each as one line. Their own text has whole replies in it, with keys and signatures.

use std::fmt::Display;
use std::io::{self, ErrorKind};

use object_store::Error;
use object_store::client::HttpError;

/// What a store says of an upload in parts that it no longer has, or has only some parts of.
const LOST_UPLOAD_CODES: [&str; 5] = [
    "NoSuchUpload",
    "InvalidPart",
    "InvalidPartOrder",
    "EntityTooSmall",
    "InvalidBlockList",
];

/// The kind of the error for a request that was tried in vain, and never had a final answer.
pub const GIVEN_UP: ErrorKind = ErrorKind::NetworkUnreachable;

fn between<'a>(text: &'a str, before: &str, after: &str) -> Option<&'a str> {
    Some(text.split_once(before)?.1.split_once(after)?.0)
}

fn code_in(reply: &str) -> Option<&str> {
    between(reply, "<Code>", "</Code>")
        .filter(|it| it.len() < 64 && it.bytes().all(|byte| byte.is_ascii_alphanumeric()))
}

/// A reply's status and its code of error, and nothing else of its body.
pub fn answer(status: impl Display, reply: &str) -> String {
    match code_in(reply) {
        Some(code) => format!("the server answers {status} ({code})"),
        None => format!("the server answers {status}"),
    }
}

type AnyError = dyn std::error::Error + 'static;

fn causes(error: &AnyError) -> impl Iterator<Item = &AnyError> {
    std::iter::successors(Some(error), |&it| it.source())
}

/// The start of the innermost error's message.
pub fn first_cause(error: &AnyError) -> String {
    let cause = causes(error).last().unwrap_or(error).to_string();
    let line = cause.lines().next().unwrap_or_default();
    line.chars().take(200).collect()
}

pub fn explained(error: Error) -> io::Error {
    let text = error.to_string();
    let status = between(&text, "status code: ", ":");
    let code = code_in(&text);
    let mut line = status.map_or_else(|| first_cause(&error), |status| answer(status, &text));
    let has_status = |number: &str| status.is_some_and(|it| it.starts_with(number));
    let (kind, advice) = match error {
        _ if code == Some("NoSuchBucket") => (ErrorKind::InvalidInput, "; check the bucket's name"),
        _ if code.is_some_and(|it| LOST_UPLOAD_CODES.contains(&it)) => (ErrorKind::NotFound, ""),
        _ if has_status("401") || has_status("403") => (
            ErrorKind::PermissionDenied,
            "; check the credentials, and what they may do",
        ),
        Error::NotFound { .. } => (ErrorKind::NotFound, ""),
        Error::AlreadyExists { .. } | Error::Precondition { .. } => (ErrorKind::AlreadyExists, ""),
        _ if matches!(error, Error::NotSupported { .. }) || text.contains("non-partial") => {
            line = "the server ignores the Range header".into();
            (
                ErrorKind::Unsupported,
                ", so it cannot serve a part of a file",
            )
        }
        _ if has_status("416") => (ErrorKind::UnexpectedEof, ", so the file is truncated"),
        _ if text.contains("/latest/api/token")
            || text.contains("/metadata/")
            || text.contains("computeMetadata") =>
        {
            (
                ErrorKind::PermissionDenied,
                "; that was when this machine was asked for credentials, since the environment has none",
            )
        }
        _ if causes(&error).any(|it| it.is::<HttpError>()) => (GIVEN_UP, ""),
        _ => (ErrorKind::Other, ""),
    };
    io::Error::new(kind, line + advice)
}
