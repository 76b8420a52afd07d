//! The `mod` lines of `src/lib.rs` are the layers, and each may use only those before it.
//!
//! The compiler does not check that, so this reads the source. A layer can reach another only by a
//! path that goes through the crate's root, and such a path starts with `crate` or climbs there with
//! `super`. Comments, literals and items under `#[cfg(test)]` are ignored.

use std::collections::HashMap;
use std::fs;
use std::path::Path;

#[derive(Debug, PartialEq)]
enum Token<'a> {
    /// A name, a keyword, a number, `::` or one sign.
    Word(&'a str),
    /// An opening bracket, and all up to its closing one.
    Group(&'a str, Vec<Token<'a>>),
}

use Token::{Group, Word};

/// Gives the text of a file, by its path within `src`.
type Files<'a> = &'a dyn Fn(&str) -> Option<String>;

fn word_len(code: &str) -> usize {
    code.find(|it: char| !it.is_alphanumeric() && it != '_')
        .unwrap_or(code.len())
}

fn block_comment_len(code: &str) -> usize {
    let (mut depth, mut len) = (1, 2);
    while depth > 0 {
        match &code.as_bytes()[len..len + 2] {
            b"/*" => (depth, len) = (depth + 1, len + 2),
            b"*/" => (depth, len) = (depth - 1, len + 2),
            _ => len += 1,
        }
    }
    len
}

/// For a string or a character, which ends with the quote that it starts with.
fn quoted_len(code: &str) -> usize {
    let (bytes, mut at) = (code.as_bytes(), 1);
    while bytes[at] != bytes[0] {
        at += if bytes[at] == b'\\' { 2 } else { 1 };
    }
    at + 1
}

fn raw_string_len(code: &str) -> Option<usize> {
    let hashes = ["r", "br", "cr"]
        .iter()
        .find_map(|prefix| code.strip_prefix(prefix))?;
    let quoted = hashes.trim_start_matches('#');
    let closing = format!("\"{}", &hashes[..hashes.len() - quoted.len()]);
    let (_, rest) = quoted.strip_prefix('"')?.split_once(&closing)?;
    Some(code.len() - rest.len())
}

/// The length of the comment or literal that `code` starts with, if any.
fn ignored_len(code: &str) -> Option<usize> {
    let mut chars = code.chars();
    match (chars.next()?, chars.next(), chars.next()) {
        ('/', Some('/'), _) => Some(code.find('\n').unwrap_or(code.len())),
        ('/', Some('*'), _) => Some(block_comment_len(code)),
        // Any other apostrophe starts a lifetime or a label.
        ('"', ..) | ('\'', Some('\\'), _) | ('\'', _, Some('\'')) => Some(quoted_len(code)),
        _ => raw_string_len(code),
    }
}

/// Takes tokens from `code`, up to its end or through the bracket that closes the current group.
fn take_tokens<'a>(code: &mut &'a str) -> Vec<Token<'a>> {
    let mut tokens = Vec::new();
    loop {
        *code = code.trim_start();
        if let Some(len) = ignored_len(code) {
            *code = &code[len..];
            continue;
        }
        let len = match code.starts_with("::") {
            true => 2,
            false => word_len(code).max(code.chars().next().map_or(0, char::len_utf8)),
        };
        let word;
        (word, *code) = code.split_at(len);
        match word {
            "" | ")" | "]" | "}" => return without_test_items(tokens),
            "(" | "[" | "{" => tokens.push(Group(word, take_tokens(code))),
            _ => tokens.push(Word(word)),
        }
    }
}

fn without_test_items(tokens: Vec<Token>) -> Vec<Token> {
    let attribute = Group("[", vec![Word("cfg"), Group("(", vec![Word("test")])]);
    let (mut tokens, mut kept) = (tokens.into_iter(), Vec::new());
    while let Some(token) = tokens.next() {
        if token == attribute {
            tokens.find(|it| matches!(it, Word(";") | Group("{", _)));
        } else {
            kept.push(token);
        }
    }
    kept
}

fn items<'t, 'a>(list: &'t [Token<'a>]) -> impl Iterator<Item = &'t [Token<'a>]> {
    list.split(|token| *token == Word(","))
}

/// The names in the crate's root that a path leads to, from a module `depth` levels below the root.
fn names_in_root<'a>(path: &[Token<'a>], depth: usize) -> Vec<&'a str> {
    match path {
        [Word("crate"), Word("::"), rest @ ..] => names_in_root(rest, 0),
        [Word("super"), Word("::"), rest @ ..] => names_in_root(rest, depth - 1),
        [Word("self"), Word("::"), rest @ ..] => names_in_root(rest, depth),
        [Group("{", list), ..] => items(list)
            .flat_map(|item| names_in_root(item, depth))
            .collect(),
        [Word(name), ..] if depth == 0 => vec![name],
        _ => Vec::new(),
    }
}

/// The names that a `use` with this path brings into scope.
fn imported_names<'a>(path: &[Token<'a>]) -> Vec<&'a str> {
    match path.last() {
        Some(Group(_, list)) => items(list).flat_map(imported_names).collect(),
        Some(Word(name)) => vec![name],
        None => Vec::new(),
    }
}

struct Checker<'a> {
    files: Files<'a>,
    layers: Vec<&'a str>,
    /// The layer of each name that `lib.rs` re-exports.
    homes: HashMap<&'a str, &'a str>,
    violations: Vec<String>,
}

impl<'a> Checker<'a> {
    fn new(files: Files<'a>, root: &[Token<'a>]) -> Self {
        let (mut layers, mut homes) = (Vec::new(), HashMap::new());
        for item in root.split(|token| *token == Word(";")) {
            if let [.., Word("mod"), Word(layer)] = item {
                layers.push(*layer);
            } else if let Some(at) = item.iter().position(|token| *token == Word("use")) {
                let path = &item[at + 1..];
                let layer = names_in_root(path, 0)[0];
                homes.extend(imported_names(path).into_iter().map(|name| (name, layer)));
            }
        }
        Self {
            files,
            layers,
            homes,
            violations: Vec::new(),
        }
    }

    fn check_file(&mut self, module: &[&str]) {
        let stem = module.join("/");
        let (file, code) = [format!("{stem}.rs"), format!("{stem}/mod.rs")]
            .into_iter()
            .find_map(|file| (self.files)(&file).map(|code| (file, code)))
            .unwrap_or_else(|| panic!("the module {stem} has no file"));
        self.check_tokens(&take_tokens(&mut &*code), module, &file);
    }

    fn check_tokens(&mut self, tokens: &[Token], module: &[&str], file: &str) {
        for at in 0..tokens.len() {
            match (&tokens[..at], &tokens[at..]) {
                // The rest of a path was followed from its start.
                ([.., Word("::")], _) => {}
                (_, [Word("mod"), Word(name), Word(";"), ..]) => {
                    self.check_file(&[module, &[name]].concat());
                }
                ([.., Word("mod"), Word(name)], [Group("{", body), ..]) => {
                    self.check_tokens(body, &[module, &[name]].concat(), file);
                }
                (_, [Group(_, inner), ..]) => self.check_tokens(inner, module, file),
                (_, path) => {
                    for name in names_in_root(path, module.len()) {
                        self.check_name(name, module[0], file);
                    }
                }
            }
        }
    }

    fn check_name(&mut self, name: &str, user: &str, file: &str) {
        let home = self.homes.get(name).copied().unwrap_or(name);
        let place = |layer| self.layers.iter().position(|it| *it == layer);
        let fault = match place(home) {
            None => "which belongs to no single layer".to_owned(),
            later if later > place(user) => format!("but `{home}` comes after `{user}`"),
            _ => return,
        };
        self.violations
            .push(format!("src/{file} uses `crate::{name}`, {fault}"));
    }
}

fn violations(files: Files) -> Vec<String> {
    let root = files("lib.rs").expect("a crate has a lib.rs");
    let mut checker = Checker::new(files, &take_tokens(&mut &*root));
    assert!(checker.layers.len() > 1, "lib.rs lists no layers");
    for layer in checker.layers.clone() {
        checker.check_file(&[layer]);
    }
    checker.violations
}

#[test]
fn each_layer_uses_only_those_before_it() {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let found = violations(&|file| fs::read_to_string(source.join(file)).ok());
    assert!(found.is_empty(), "\n{}", found.join("\n"));
}

/// For a crate of three layers, whose module `middle::inner` has this code.
fn violations_in(code: &str) -> Vec<String> {
    let root = r#"
        mod first;
        mod middle;
        #[cfg(feature = "last")]
        pub mod last;
        #[cfg(test)]
        mod testing;
        pub use first::Error;
        pub use last::Index;
        pub use last::{Batch, deep::{Hit as Found}};
    "#;
    violations(&|file| {
        let code = match file {
            "lib.rs" => root,
            "first.rs" | "last.rs" => "",
            "middle/mod.rs" => "mod inner;",
            "middle/inner.rs" => code,
            "middle/inner/child.rs" => "use super::super::super::last;",
            _ => return None,
        };
        Some(code.to_owned())
    })
}

#[test]
fn each_kind_of_violation_is_caught() {
    for (code, name) in [
        ("use crate::last::Thing;", "last"),
        ("fn f() { g(crate::last::h()) }", "last"),
        ("macro_rules! m { () => { $crate::last::h() } }", "last"),
        ("use crate::{first, last::Thing};", "last"),
        ("use crate::{first::{a, b}, last::{c, d},};", "last"),
        ("use {crate::first, crate::last};", "last"),
        ("use crate::Index;", "Index"),
        ("use crate::{Batch, Error};", "Batch"),
        ("use crate::Found;", "Found"),
        ("use super::super::last::Thing;", "last"),
        ("use super::{sibling, super::Index};", "Index"),
        ("mod nested { use super::super::super::last; }", "last"),
        ("mod child;", "last"),
        ("use crate::*;", "*"),
        // What is ignored must not hide the code after it.
        ("#[cfg(test)] mod tests {} use crate::last;", "last"),
        ("#[cfg(test)] use a::{b}; use crate::last;", "last"),
        ("#[cfg(not(test))] use crate::last;", "last"),
        ("/* /* */ */ use crate::last;", "last"),
        ("fn f<'a>(_: &'a crate::Index) {}", "Index"),
        (r#"f('"', '\'', "//\"", r"\", crate::last::H);"#, "last"),
    ] {
        let (found, expected) = (violations_in(code), format!("uses `crate::{name}`"));
        assert!(
            matches!(&found[..], [only] if only.contains(&expected)),
            "{code}: {found:?}"
        );
    }
}

#[test]
fn earlier_layers_comments_and_test_code_pass() {
    for code in [
        "use crate::{Error, first::last, middle::Index};",
        "use super::last; use super::super::first;",
        "mod nested { use super::super::last; }",
        "pub(crate) fn last() {} pub(super) struct Index;",
        "/// See [`crate::Index`].\n/* /* */ crate::last */",
        r##"f("\" crate::last", br#"" crate::last"#);"##,
        "#[cfg(test)] mod tests;",
        "#[cfg(test)] mod tests { use crate::Index; }",
        "impl A { #[cfg(test)] fn f(_: [u8; 1]) -> crate::Index {} }",
    ] {
        assert_eq!(violations_in(code), [""; 0], "{code}");
    }
}
