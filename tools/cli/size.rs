//! Sizes such as `64K`, `512M` and `2G`.

const UNITS: [(&str, u32); 5] = [("", 0), ("K", 10), ("M", 20), ("G", 30), ("T", 40)];

/// Units are powers of 1024, in either case, and may end in `B` or `iB`.
pub fn parse(text: &str) -> Result<u64, String> {
    let digits = text.bytes().take_while(u8::is_ascii_digit).count();
    let unit = text[digits..].to_ascii_uppercase();
    let letter = (unit.strip_suffix("IB").or(unit.strip_suffix('B'))).unwrap_or(&unit);
    let known = UNITS.iter().find(|(name, _)| *name == letter);
    let Some((_, shift)) = known.filter(|_| digits > 0) else {
        return Err("expected a whole number with an optional K, M, G or T, such as 512M".into());
    };
    let number = text[..digits].parse::<u64>().ok();
    let bytes = number.and_then(|number| number.checked_mul(1 << shift));
    bytes.ok_or_else(|| "the size is too large".into())
}

#[cfg(test)]
mod tests {
    use super::parse;

    #[test]
    fn sizes_parse_or_are_refused() {
        assert_eq!(parse("0"), Ok(0));
        assert_eq!(parse("64K"), Ok(65_536));
        assert_eq!(parse("512mb"), Ok(512 << 20));
        assert_eq!(parse("2GiB"), Ok(2 << 30));
        for bad in ["", "K", "-1", "1.5G", "12X", "4é", "99999999999T"] {
            assert!(parse(bad).is_err(), "{bad}");
        }
    }
}
