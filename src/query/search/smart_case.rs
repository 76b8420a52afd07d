//! ripgrep's smart case: patterns match in any case unless they spell out a capital letter.

use std::convert::Infallible;

use regex_syntax::ast::{self, Ast, ClassSetItem, Visitor};

pub fn ignores_case(patterns: &[Vec<u8>], is_regex: bool) -> bool {
    let characters_of = |pattern: &Vec<u8>| {
        let text = String::from_utf8_lossy(pattern);
        if !is_regex {
            return text.into_owned();
        }
        // An invalid regex is reported when it is compiled.
        let parsed = ast::parse::Parser::new().parse(&text);
        let literals = parsed
            .ok()
            .and_then(|it| ast::visit(&it, Literals::default()).ok());
        literals.unwrap_or_default()
    };
    let all: String = patterns.iter().map(characters_of).collect();
    !all.is_empty() && !all.chars().any(char::is_uppercase)
}

/// The characters that stand for themselves, unlike the letters of `\W` or `\p{Lu}`.
#[derive(Default)]
struct Literals(String);

impl Visitor for Literals {
    type Output = String;
    type Err = Infallible;

    fn finish(self) -> Result<String, Infallible> {
        Ok(self.0)
    }

    fn visit_pre(&mut self, part: &Ast) -> Result<(), Infallible> {
        if let Ast::Literal(literal) = part {
            self.0.push(literal.c);
        }
        Ok(())
    }

    fn visit_class_set_item_pre(&mut self, item: &ClassSetItem) -> Result<(), Infallible> {
        match item {
            ClassSetItem::Literal(literal) => self.0.push(literal.c),
            ClassSetItem::Range(range) => self.0.extend([range.start.c, range.end.c]),
            _ => {}
        }
        Ok(())
    }
}
