//! A store's errors, each as one line. Their own text has whole replies in it, with keys and signatures.

use std::io::{self, ErrorKind};

use object_store::Error;

fn between<'a>(text: &'a str, before: &str, after: &str) -> Option<&'a str> {
    Some(text.split_once(before)?.1.split_once(after)?.0)
}

pub fn explained(error: Error) -> io::Error {
    let text = error.to_string();
    let status = between(&text, "status code: ", ":");
    let code = between(&text, "<Code>", "</Code>")
        .filter(|it| it.len() < 64 && it.bytes().all(|byte| byte.is_ascii_alphanumeric()));
    let mut line = match (status, code) {
        (Some(status), Some(code)) => format!("the server answers {status} ({code})"),
        (Some(status), None) => format!("the server answers {status}"),
        _ => {
            let causes =
                std::iter::successors(Some(&error as &dyn std::error::Error), |it| it.source());
            let first_cause = causes.last().map(ToString::to_string).unwrap_or_default();
            first_cause
                .lines()
                .next()
                .unwrap_or_default()
                .chars()
                .take(200)
                .collect()
        }
    };
    if let Some(retries) = between(&text, ", after ", " retries") {
        line += &format!(", also after {retries} more tries");
    }
    let is_refused = status.is_some_and(|it| it.starts_with("401") || it.starts_with("403"));
    let (kind, advice) = match error {
        _ if code == Some("NoSuchBucket") => (ErrorKind::InvalidInput, "; check the bucket's name"),
        _ if is_refused => (
            ErrorKind::PermissionDenied,
            "; check the credentials, and what they may do",
        ),
        Error::NotFound { .. } => (ErrorKind::NotFound, ""),
        Error::AlreadyExists { .. } | Error::Precondition { .. } => (ErrorKind::AlreadyExists, ""),
        Error::NotSupported { .. } => {
            line = "the server ignores the Range header".into();
            (
                ErrorKind::Unsupported,
                ", so it cannot serve a part of a file",
            )
        }
        _ if status.is_some_and(|it| it.starts_with("416")) => {
            (ErrorKind::UnexpectedEof, ", so the file is truncated")
        }
        _ if text.contains("/latest/api/token")
            || text.contains("/metadata/")
            || text.contains("computeMetadata") =>
        {
            (
                ErrorKind::PermissionDenied,
                "; that was when this machine was asked for credentials, since the environment has none",
            )
        }
        _ => (ErrorKind::Other, ""),
    };
    io::Error::new(kind, line + advice)
}
