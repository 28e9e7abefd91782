//! The one place where bytes become text.

use encoding_rs::{EUC_KR, Encoding, UTF_8, UTF_16BE, UTF_16LE};
use unicode_normalization::{UnicodeNormalization, is_nfc};

/// An encoding by any of its usual names.
pub(crate) fn encoding_named(name: &str) -> Option<&'static Encoding> {
    match name.to_ascii_lowercase().replace('_', "-").as_str() {
        "cp949" | "ms949" | "euckr" => Some(EUC_KR),
        "utf16" => Some(UTF_16LE),
        label => Encoding::for_label_no_replacement(label.as_bytes()),
    }
}

/// Whether the bytes are a zip archive or a compound file, as every binary workbook is.
pub(super) fn is_container(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xD0\xCF\x11\xE0")
}

/// Decodes by the byte-order mark, or as `declared`, or as UTF-16, UTF-8 or CP949, whichever fits.
/// The text comes back composed, with `\n` ending its lines.
pub(crate) fn decode(bytes: &[u8], declared: Option<&'static Encoding>) -> Result<String, String> {
    if is_container(bytes) {
        return Err("it is a workbook or an archive, not text; for a workbook, set `format: xlsx`".into());
    }

    let (marked, skip) = Encoding::for_bom(bytes).map_or((None, 0), |(encoding, length)| (Some(encoding), length));
    let bytes = &bytes[skip..];
    let strictly = |encoding: &'static Encoding| encoding.decode_without_bom_handling_and_without_replacement(bytes);
    let text = match marked.or(declared).or_else(|| unmarked_utf16(bytes)) {
        Some(encoding) => strictly(encoding).ok_or_else(|| {
            format!("it is not whole {} text; it may be half written, or in another `encoding`", encoding.name())
        })?,
        None => strictly(UTF_8)
            .filter(|text| text.is_ascii() || !is_accident(text))
            .or_else(|| strictly(EUC_KR).filter(|text| looks_korean(text)))
            .ok_or_else(|| {
                let valid = Encoding::utf8_valid_up_to(bytes);
                let line = bytes[..valid].iter().filter(|&&byte| byte == b'\n').count() + 1;
                format!("line {line} is neither UTF-8 nor CP949; save it as UTF-8, or name its `encoding`")
            })?,
    };

    if let Some((before, _)) = text.split_once('\0') {
        return Err(format!(
            "line {} holds a NUL byte, so it is not text or is half written",
            before.matches('\n').count() + 1
        ));
    }

    // DOS tools end a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{FEFF}').trim_end_matches('\u{1A}');
    let text = if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text.to_owned() };
    Ok(if text.is_ascii() || is_nfc(&text) { text } else { text.nfc().collect() })
}

/// Text without the NULs that firmware sends after a C string, or fills its buffer with.
pub(super) fn without_padding<'a>(bytes: &'a [u8], declared: Option<&'static Encoding>) -> &'a [u8] {
    let named = Encoding::for_bom(bytes).map(|(encoding, _)| encoding).or(declared);
    if named == Some(UTF_16LE) || named == Some(UTF_16BE) {
        return bytes;
    }

    // A NUL within the text is UTF-16's, or damage. `7` and a NUL read the same either way.
    let length = bytes.iter().rposition(|&byte| byte != 0 && !byte.is_ascii_whitespace()).map_or(0, |last| last + 1);
    let start = bytes[..length].iter().take_while(|&&byte| byte == 0).count();
    let text = &bytes[start..length];

    let is_padded = bytes.contains(&0) && !text.contains(&0);
    if is_padded && decode(text, declared).is_ok() { text } else { bytes }
}

/// Whether a label of Latin-1 on these bytes can be the mere habit of a server, or of whoever wrote the prolog.
pub(super) fn belies_latin(bytes: &[u8]) -> bool {
    // CP949 also takes a letter for a second byte, and so would swallow the `C` of `°C`.
    let mut runs = bytes.split(u8::is_ascii);
    let is_strict_euc_kr = runs.all(|run| run.len().is_multiple_of(2) && run.iter().all(|&byte| byte >= 0xA1))
        && EUC_KR.decode_without_bom_handling_and_without_replacement(bytes).is_some();

    is_strict_euc_kr || str::from_utf8(bytes).is_ok() || unmarked_utf16(bytes).is_some()
}

/// Latin letters, digits and line ends give UTF-16 a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    if !bytes.contains(&0) {
        return None;
    }

    let zeros = |parity: usize| bytes.iter().skip(parity).step_by(2).take(2048).filter(|&&byte| byte == 0).count();
    let even = zeros(0);
    let odd = zeros(1);

    // Digits and then a NUL, paired off, would make other characters: `123` would be `㈱3`.
    let text = &bytes[..bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1)];
    if text.len() > 1 && text.iter().all(|byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace()) {
        return None;
    }

    // A stray NUL in other text is no such pattern.
    let least = bytes.len().min(4096).div_ceil(16);

    if odd >= least && odd > 2 * even { Some(UTF_16LE) } else { (even >= least && even > 2 * odd).then_some(UTF_16BE) }
}

/// A few syllables in CP949, such as 홍, are also UTF-8: for rare Latin letters that stand in no word.
fn is_accident(text: &str) -> bool {
    let mut words =
        text.split(|c: char| c.is_ascii() && !c.is_ascii_alphabetic()).filter(|word| !word.is_ascii()).peekable();
    words.peek().is_some()
        && words.all(|word| word.chars().all(|c| ('\u{121}'..'\u{240}').contains(&c) && u32::from(c) & 0x3F > 0x20))
}

/// An accent and the letter after it in a Western code page also decode as CP949, but to a
/// syllable that nobody writes.
fn looks_korean(text: &str) -> bool {
    let syllables = text.chars().filter(|character| ('가'..='힣').contains(character));
    let (common, rare): (Vec<char>, Vec<char>) =
        syllables.partition(|&syllable| crate::model::charset::Encoding::EucKr.holds(syllable));
    rare.len() <= common.len() + 1
}
