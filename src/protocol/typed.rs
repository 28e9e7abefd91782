//! Packets as people read and type them: hexadecimal, or text as the manuals print it.

use super::Protocol;
use super::deframe::protocol_of;
use crate::model::charset::Encoding;
use crate::model::text::excerpt;

/// `10 02 00`.
pub(crate) fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect::<Vec<_>>().join(" ")
}

/// Reads hexadecimal bytes, with or without spaces, commas, dashes, `0x` or `H`.
pub(crate) fn parse_hex(text: &str) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    for word in text.split(|c: char| c.is_whitespace() || ",-:\"".contains(c)).filter(|word| !word.is_empty()) {
        let digits = word.trim_start_matches("0x").trim_start_matches("0X").trim_end_matches(['H', 'h']);
        for pair in digits.as_bytes().chunks(2) {
            let digit = |index: usize| pair.get(index).and_then(|&digit| char::from(digit).to_digit(16));
            let (high, low) = digit(0)
                .zip(digit(1))
                .ok_or_else(|| format!("`{}` is not hexadecimal bytes such as `10 02`", excerpt(word)))?;
            bytes.push((high * 16 + low) as u8);
        }
    }
    Ok(bytes)
}

/// The character code that an ASCII packet names in `/F`.
fn named_encoding(packet: &[u8]) -> Encoding {
    let attribute = packet.windows(4).find(|seen| seen[..3].eq_ignore_ascii_case(b"/F0"));
    attribute.and_then(|seen| Encoding::from_code(seen[3].wrapping_sub(b'0'))).unwrap_or_default()
}

/// The packet as text, if [`parse_text`] gives the same bytes back; otherwise as hexadecimal.
pub(crate) fn text(packet: &[u8]) -> String {
    let text = match protocol_of(packet) {
        Some(Protocol::Ascii) if named_encoding(packet) == Encoding::EucKr => {
            encoding_rs::EUC_KR.decode_without_bom_handling_and_without_replacement(packet)
        }
        Some(Protocol::Ascii | Protocol::Json) => std::str::from_utf8(packet).ok().map(Into::into),
        _ => None,
    };
    let faithful = |text: &str| !text.contains(char::is_control) && parse_text(text).is_ok_and(|bytes| bytes == packet);
    text.filter(|text| faithful(text)).map_or_else(|| hex(packet), Into::into)
}

/// Reads a typed packet: ASCII in the encoding that it names, JSON, or else hexadecimal.
pub(crate) fn parse_text(text: &str) -> Result<Vec<u8>, String> {
    let text = text.trim();
    if !text.starts_with(['!', '{']) {
        return parse_hex(text);
    }
    match named_encoding(text.as_bytes()) {
        _ if text.starts_with('{') => Ok(text.into()),
        Encoding::Utf8 | Encoding::Unicode => Ok(text.into()),
        Encoding::Utf16 => Err("a UTF-16 packet cannot be typed as text; give it as hexadecimal".into()),
        Encoding::EucKr => match encoding_rs::EUC_KR.encode(text) {
            (bytes, _, false) => Ok(bytes.into_owned()),
            _ => Err("the packet has a character that EUC-KR lacks; name UTF-8 with /F02".into()),
        },
    }
}
