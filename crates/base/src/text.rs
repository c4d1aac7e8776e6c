//! Turns the bytes of a file, as people save it, into text with `\n` line ends.

/// The largest input file that is read.
pub const MAX_FILE_BYTES: u64 = 256 << 20;

/// Decodes UTF-8, UTF-16 or UTF-32. Bytes that are not UTF-8 are taken for Latin-1, which has a character for each.
pub fn decode(bytes: Vec<u8>) -> Result<String, String> {
    let mut text = match bytes[..] {
        [0xff, 0xfe, 0, 0, ..] => utf32(&bytes, u32::from_le_bytes)?,
        [0, 0, 0xfe, 0xff, ..] => utf32(&bytes, u32::from_be_bytes)?,
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => utf16(&bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => utf16(&bytes, u16::from_be_bytes)?,
        _ => String::from_utf8(bytes).unwrap_or_else(|error| {
            let mut text = String::new();
            for chunk in error.as_bytes().utf8_chunks() {
                text.push_str(chunk.valid());
                text.extend(chunk.invalid().iter().map(|&byte| char::from(byte)));
            }
            text
        }),
    };
    if text.starts_with('\u{feff}') {
        text.remove(0);
    }
    // DOS editors end a file with Ctrl-Z.
    if text.ends_with('\u{1a}') {
        text.pop();
    }
    // Without an early exit the loop is vectorised, which `contains` is not.
    if text.bytes().fold(false, |found, byte| found | (byte == b'\r')) {
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    }
    Ok(text)
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, String> {
    let (units, rest) = bytes.as_chunks();
    let text = char::decode_utf16(units.iter().map(|&pair| unit(pair))).collect::<Result<_, _>>();
    text.ok().filter(|_| rest.is_empty()).ok_or_else(|| "the file starts like UTF-16 but is not valid UTF-16".into())
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Result<String, String> {
    let (units, rest) = bytes.as_chunks();
    let text = units.iter().map(|&quad| char::from_u32(unit(quad))).collect::<Option<_>>();
    text.filter(|_| rest.is_empty()).ok_or_else(|| "the file starts like UTF-32 but is not valid UTF-32".into())
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn every_encoding_gives_the_clean_text() {
        let clean = "p ; é\nq\n";
        let windows = "\u{feff}p ; é\r\nq\r\n";
        let variants: [Vec<u8>; 6] = [
            windows.into(),
            windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            windows.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            clean.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            windows.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
            b"p ; \xe9\rq\r\x1a".into(),
        ];
        for bytes in variants {
            assert_eq!(decode(bytes).unwrap(), clean);
        }
    }

    #[test]
    fn a_stray_byte_leaves_the_other_characters_whole() {
        assert_eq!(decode(b"\xef\xbb\xbfvoil\xc3\xa0 ; \xe9".into()).unwrap(), "voilà ; é");
    }

    #[test]
    fn truncated_utf16_is_refused() {
        assert!(decode(b"\xff\xfep\0q".into()).unwrap_err().contains("UTF-16"));
    }
}
