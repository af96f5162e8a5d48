//! From bytes to text, and from typographic signs to the plain ones.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use crate::{Error, Result};

/// The text of a file, and a note if its encoding was a guess. Valid UTF-8 comes back unchanged.
pub(super) fn decode(origin: &str, bytes: &[u8], label: Option<&str>) -> Result<(String, Option<String>)> {
    let named = |label: &str| {
        Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
            Error::invalid(format!("unknown encoding `{}`", label.escape_debug()))
                .with_help("name it as a web page would, such as windows-1250 or shift_jis")
        })
    };
    let strictly = |encoding: &'static Encoding| {
        let text = encoding.decode_without_bom_handling_and_without_replacement(bytes).map(String::from);
        text.ok_or_else(|| Error::invalid(format!("{origin} is not valid {}", encoding.name())))
    };
    let chosen = label.map(named).transpose()?;
    let (text, note) = if let Some(text) = utf_32(bytes) {
        (text, None)
    } else if let Some(encoding) = utf_16(bytes) {
        (strictly(encoding)?, None)
    } else if let Ok(text) = std::str::from_utf8(bytes) {
        // Other text is hardly ever valid UTF-8, whereas editors often leave a stale declaration.
        (text.to_owned(), None)
    } else if let Some(encoding) = chosen.or_else(|| declared(bytes)) {
        (strictly(encoding)?, None)
    } else {
        let (text, guess) = guessed(bytes);
        (
            text,
            Some(format!(
                "{origin} is not Unicode text, and was read as {guess}; `ReadOptions::encoding` names another"
            )),
        )
    };
    if text.contains('\0') {
        return Err(Error::invalid(format!("{origin} is not a text file")).with_help("if it is an archive, unpack it"));
    }
    Ok((text, note))
}

fn utf_32(bytes: &[u8]) -> Option<String> {
    let (units, []) = bytes.as_chunks::<4>() else { return None };
    let read = [u32::from_le_bytes, u32::from_be_bytes]
        .into_iter()
        .find(|read| units.first().map(|unit| read(*unit)) == Some(0xfeff))?;
    units.iter().map(|unit| char::from_u32(read(*unit))).collect()
}

/// Without a byte-order mark, it shows in the first two characters, which are ASCII in a model.
fn utf_16(bytes: &[u8]) -> Option<&'static Encoding> {
    match bytes {
        [0xff, 0xfe, ..] | [1..=255, 0, _, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=255, 0, ..] => Some(UTF_16BE),
        _ => None,
    }
}

/// The legacy encoding in an XML declaration.
fn declared(bytes: &[u8]) -> Option<&'static Encoding> {
    let start = bytes.trim_ascii_start().strip_prefix(b"<?xml")?;
    let declaration = std::str::from_utf8(start.split(|byte| *byte == b'>').next()?).ok()?;
    let label = declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    Encoding::for_label_no_replacement(label.as_bytes())
        .filter(|encoding| ![UTF_8, UTF_16LE, UTF_16BE].contains(encoding))
}

fn guessed(bytes: &[u8]) -> (String, &'static str) {
    let (mut wide, mut stray) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        wide += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        stray += chunk.invalid().len();
    }
    if wide >= 2 * stray {
        let legacy = |bytes| WINDOWS_1252.decode_without_bom_handling(bytes).0;
        let parts = bytes.utf8_chunks().flat_map(|chunk| [chunk.valid().into(), legacy(chunk.invalid())]);
        return (parts.collect(), "UTF-8 with some bytes of windows-1252");
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, true);
    let encoding = detector.guess(None, Utf8Detection::Deny);
    (encoding.decode_without_bom_handling(bytes).0.into_owned(), encoding.name())
}

/// The text with `\n` for every line end, ASCII for the signs that typesetting replaces, and accents composed.
pub(super) fn plain(text: &str) -> String {
    let mut plain = String::with_capacity(text.len());
    for character in text.replace("\r\n", "\n").chars() {
        plain.push_str(match character {
            '\r' | '\u{85}' | '\u{2028}' | '\u{2029}' => "\n",
            // Invisible ones, and the mark with which DOS ends a file.
            '\u{ad}' | '\u{200e}' | '\u{200f}' | '\u{2060}' | '\u{1a}' => "",
            '\u{200b}' | '\u{feff}' => " ",
            '\u{2010}'..='\u{2015}' | '−' => "-",
            '×' | '·' | '⋅' | '∗' | '∙' => "*",
            '÷' | '∕' | '⁄' => "/",
            '→' | '⟶' | '➔' | '➝' | '➞' | '⇒' | '⟹' | '↦' => "->",
            '≤' | '⩽' => "<=",
            '≥' | '⩾' => ">=",
            '≠' => "!=",
            '∼' | '˜' | '～' => "~",
            'ˆ' => "^",
            '∣' => "|",
            '∧' => "&&",
            '∨' => "||",
            '¬' => "!",
            '∞' => "inf",
            'ﬀ' => "ff",
            'ﬁ' => "fi",
            'ﬂ' => "fl",
            'ﬃ' => "ffi",
            'ﬄ' => "ffl",
            other => {
                plain.push(other);
                continue;
            }
        });
    }
    if plain.contains(is_combining_mark) { plain.nfc().collect() } else { plain }
}
