//! Who may ask.

use std::net::{IpAddr, SocketAddr};
use std::path::PathBuf;

use axum::http::uri::Authority;
use axum::http::{HeaderMap, StatusCode, header};
use subtle::ConstantTimeEq;

use super::refusal::{Refusal, Result};
use crate::failure::{self, Failure};

const TOKEN_VARIABLE: &str = "SUFDEX_TOKEN";
const LEAST_TOKEN_BYTES: usize = 16;

#[derive(clap::Args)]
#[group(id = "access")]
#[command(next_help_heading = "Access")]
pub struct Args {
    /// Answer only those who send the token in FILE [default: the variable SUFDEX_TOKEN]
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,

    /// Let anyone who can reach the address read the whole index
    #[arg(long, conflicts_with = "token_file")]
    public: bool,

    /// Answer under this host name too, as behind a proxy
    #[arg(long, value_name = "NAME")]
    allow_host: Vec<String>,
}

pub enum Access {
    /// Programs on this machine, and our own page under loopback's names or these.
    Local {
        hosts: Vec<String>,
    },
    Token(String),
    Public,
}

impl Args {
    pub fn for_address(&self, address: SocketAddr) -> failure::Result<Access> {
        match self.token().map_err(Failure::Message)? {
            Some(_) if self.public => Err(Failure::Message(format!(
                "--public and {TOKEN_VARIABLE} contradict each other"
            ))),
            Some(token) => Ok(Access::Token(token)),
            None if self.public => Ok(Access::Public),
            None if address.ip().is_loopback() => Ok(Access::Local {
                hosts: self.allow_host.clone(),
            }),
            None => Err(Failure::Message(format!(
                "other machines can reach {address}; give a token with --token-file or {TOKEN_VARIABLE}, or say --public"
            ))),
        }
    }

    fn token(&self) -> std::result::Result<Option<String>, String> {
        let (place, text) = match (&self.token_file, std::env::var_os(TOKEN_VARIABLE)) {
            (Some(path), _) => {
                let place = path.display().to_string();
                let text = std::fs::read_to_string(path);
                let text = text.map_err(|error| format!("{place}: cannot read: {error}"))?;
                (place, text)
            }
            (None, Some(text)) => (TOKEN_VARIABLE.into(), text.to_string_lossy().into_owned()),
            (None, None) => return Ok(None),
        };
        let token = text.trim();
        if token.len() < LEAST_TOKEN_BYTES || !token.bytes().all(|it| it.is_ascii_graphic()) {
            return Err(format!(
                "{place}: a token is {LEAST_TOKEN_BYTES} or more ASCII characters, without spaces"
            ));
        }
        Ok(Some(token.to_owned()))
    }
}

impl Access {
    /// Any site can point a name of its own at loopback, and its scripts could then read our answers.
    /// They could not get a token that way.
    pub fn check_host(&self, headers: &HeaderMap) -> Result<()> {
        let Self::Local { hosts } = self else {
            return Ok(());
        };
        let is_ours = |host: &str| {
            let address = host.trim_matches(['[', ']']).parse::<IpAddr>();
            let mut names = hosts.iter().map(String::as_str).chain(["localhost"]);
            address.is_ok_and(|it| it.is_loopback())
                || names.any(|it| it.eq_ignore_ascii_case(host))
        };
        match (headers.get(header::HOST)).map(|it| Authority::try_from(it.as_bytes())) {
            Some(Ok(authority)) if is_ours(authority.host()) => Ok(()),
            _ => Err(Refusal::new(
                StatusCode::FORBIDDEN,
                "the Host header does not name this server; --allow-host adds a name",
            )),
        }
    }

    pub fn check_query(&self, headers: &HeaderMap) -> Result<()> {
        let value = |name: &str| headers.get(name).and_then(|it| it.to_str().ok());
        match self {
            // Another site cannot read an answer, but its time would tell what the index holds.
            Self::Local { .. }
                if matches!(value("sec-fetch-site"), Some("cross-site" | "same-site")) =>
            {
                Err(Refusal::new(
                    StatusCode::FORBIDDEN,
                    "pages of other sites may not ask",
                ))
            }
            Self::Token(token) => match value("authorization").and_then(|it| it.split_once(' ')) {
                Some((scheme, sent))
                    if scheme.eq_ignore_ascii_case("bearer")
                        && sent.trim().as_bytes().ct_eq(token.as_bytes()).into() =>
                {
                    Ok(())
                }
                _ => Err(Refusal::new(
                    StatusCode::UNAUTHORIZED,
                    "this server needs its token, in the header `Authorization: Bearer TOKEN`",
                )),
            },
            Self::Local { .. } | Self::Public => Ok(()),
        }
    }
}
