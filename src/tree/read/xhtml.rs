//! The entities that XHTML's DTDs declare, which are known without reading one.

use html_escape::NAMED_ENTITIES;

/// Whether a DOCTYPE's public or system identifier is that of a DTD of XHTML.
pub fn is_named_by(identifier: &str) -> bool {
    let file = identifier.rsplit('/').next().unwrap_or_default();
    identifier.contains("//DTD XHTML") || file.starts_with("xhtml") && file.ends_with(".dtd")
}

/// HTML's table has all of XHTML's names, and MathML's, which some of these DTDs include.
pub fn entity(name: &str) -> Option<&'static str> {
    match name {
        // HTML5 moved these two to other code points.
        "lang" => Some("\u{2329}"),
        "rang" => Some("\u{232a}"),
        _ => {
            let found = NAMED_ENTITIES.binary_search_by_key(&name.as_bytes(), |entity| entity.0);
            found.ok().map(|at| NAMED_ENTITIES[at].1)
        }
    }
}
