//! The attributes of an XML element.

use quick_xml::events::BytesStart;

use super::dtd::Dtd;
use super::entities::Expander;
use super::xml::SPACE;

/// Sorted, with the defaults that the file declares.
pub fn of(
    tag: &BytesStart,
    dtd: &Dtd,
    expander: &mut Expander,
    nesting: usize,
) -> Result<Vec<(String, String)>, String> {
    let rules = dtd.attributes.get(checked_name(tag.name().0)?);
    let mut attributes = Vec::new();
    if lacks_space_after_value(tag.attributes_raw()) {
        return Err("an attribute follows another without a space".into());
    }
    // quick-xml's own check for repeated names takes quadratic time.
    for attribute in tag.attributes().with_checks(false) {
        let (attribute, mut value) = (
            attribute.map_err(|error| format!("within the tag, at {error}"))?,
            String::new(),
        );
        expander.attribute_value(&attribute.value, dtd, nesting, &mut value)?;
        attributes.push((checked_name(attribute.key.0)?.to_owned(), value));
    }
    attributes.sort_unstable();
    if let Some(pair) = attributes.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        return Err(format!("the attribute {} comes twice", pair[0].0));
    }
    let given = attributes.len();
    for (name, rule) in rules.into_iter().flatten() {
        expander.charge(0)?;
        let at = match (
            attributes[..given].binary_search_by(|it| it.0.cmp(name)),
            &rule.default,
        ) {
            (Ok(at), _) => at,
            (Err(_), None) => continue,
            (Err(_), Some(default)) => {
                let mut value = String::new();
                expander.charge(name.len() + default.len())?;
                expander.attribute_value(default, dtd, 0, &mut value)?;
                attributes.push((name.clone(), value));
                attributes.len() - 1
            }
        };
        if !rule.is_cdata {
            let words = attributes[at].1.split(' ').filter(|word| !word.is_empty());
            attributes[at].1 = Vec::from_iter(words).join(" ");
        }
    }
    attributes.sort_unstable();
    Ok(attributes)
}

fn lacks_space_after_value(mut attributes: &str) -> bool {
    while let Some(at) = attributes.find(['"', '\''])
        && let Some((_, rest)) = attributes[at + 1..].split_once(&attributes[at..=at])
    {
        if !rest.is_empty() && !rest.starts_with(SPACE) {
            return true;
        }
        attributes = rest;
    }
    false
}

/// Only the ASCII characters of a name are checked.
fn checked_name(name: &str) -> Result<&str, String> {
    let is_start = |it: char| !it.is_ascii() || it.is_ascii_alphabetic() || "_:".contains(it);
    match name.starts_with(is_start)
        && name
            .chars()
            .all(|it| is_start(it) || it.is_ascii_digit() || "-.".contains(it))
    {
        true => Ok(name),
        false => Err(format!("{name:.40?} is not a name")),
    }
}
