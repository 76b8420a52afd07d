//! Checking that text is UTF-8 as it comes, in pieces.

#[derive(Default)]
pub struct Utf8Check {
    has_failed: bool,
    /// The start of a character that the next piece must finish.
    unfinished: Vec<u8>,
}

impl Utf8Check {
    pub fn feed(&mut self, mut bytes: &[u8]) {
        while let Some((&next, rest)) = bytes.split_first()
            && !self.unfinished.is_empty()
        {
            let mut character = std::mem::take(&mut self.unfinished);
            character.push(next);
            self.check(&character);
            bytes = rest;
        }
        self.check(bytes);
    }

    fn check(&mut self, bytes: &[u8]) {
        if !self.has_failed
            && let Err(error) = str::from_utf8(bytes)
        {
            match error.error_len() {
                Some(_) => self.has_failed = true,
                None => self.unfinished = bytes[error.valid_up_to()..].to_vec(),
            }
        }
    }

    pub fn is_valid(&self) -> bool {
        !self.has_failed && self.unfinished.is_empty()
    }
}

#[cfg(test)]
mod tests {
    use super::Utf8Check;

    #[test]
    fn text_is_judged_alike_however_it_is_cut() {
        let rng = &mut fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let mut text = "aé亜𝄞".repeat(2).into_bytes();
            text.truncate(rng.usize(1..=text.len()));
            if rng.bool() {
                text.remove(rng.usize(..text.len()));
            }
            let mut check = Utf8Check::default();
            text.chunks(rng.usize(1..6))
                .for_each(|piece| check.feed(piece));
            assert_eq!(check.is_valid(), str::from_utf8(&text).is_ok(), "{text:?}");
        }
    }
}
