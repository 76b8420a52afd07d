//! Numbers of varying length: seven bits to a byte, the lowest first.

pub fn put(bytes: &mut Vec<u8>, mut number: u64) {
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
}

pub fn take(bytes: &mut &[u8]) -> Option<u64> {
    let len = 1 + bytes.iter().take(10).position(|&it| it < 0x80)?;
    let own = bytes.split_off(..len)?;
    Some(
        own.iter()
            .rfold(0, |number, &it| number << 7 | u64::from(it & 0x7f)),
    )
}
