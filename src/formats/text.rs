//! From bytes to text, and from text to names that can be compared.

use std::borrow::Cow;
use std::io::Read;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use unicode_normalization::UnicodeNormalization;

/// By its usual name, or by the number that Windows gives it.
pub fn encoding_named(name: &str) -> Result<&'static Encoding, String> {
    let label = match name.to_ascii_lowercase().as_str() {
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        "latin-1" => "latin1",
        _ => name,
    };
    Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
        format!("`{name}` is not an encoding like windows-1250, windows-1251, gbk or shift_jis")
    })
}

/// The encoding that the first bytes show, or else the declared one. `None` is for UTF-8, whose
/// bytes pass through unchecked.
pub fn encoding_of(start: &[u8], declared: Option<&'static Encoding>) -> Option<&'static Encoding> {
    let unmarked = match start {
        [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
        _ => declared,
    };
    let marked = Encoding::for_bom(start).map(|(encoding, _)| encoding);
    marked.or(unmarked).filter(|&encoding| encoding != UTF_8)
}

/// Without its byte-order mark, and as UTF-8 if it has another encoding.
pub fn decoded(bytes: impl Read, encoding: Option<&'static Encoding>) -> impl Read {
    let mut decoder = DecodeReaderBytesBuilder::new();
    decoder.encoding(encoding).utf8_passthru(true).strip_bom(true).build(bytes)
}

/// Appends UTF-8. Bytes that are not UTF-8 are taken as Windows-1252; says whether there were any.
pub fn append(text: &mut String, bytes: &[u8]) -> bool {
    if let Ok(valid) = std::str::from_utf8(bytes) {
        text.push_str(valid);
        return false;
    }
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
    }
    true
}

/// Whether text that was taken as Windows-1252 reads like it. Other code pages come out as runs of
/// accented letters, or as stray symbols.
pub fn looks_western(text: &str) -> bool {
    let is_sign = |c: char| "\u{a0}€£¥§°–—‘’“”«»®©ºª".contains(c);
    let is_accented = |c: char| ('À'..='ſ').contains(&c) && c.is_alphabetic();
    text.split(|c: char| is_sign(c) || (c.is_ascii() && !c.is_ascii_alphabetic())).all(|word| {
        let mut runs = word.split(|c: char| c.is_ascii());
        runs.all(|run| run.chars().all(is_accented) && run.chars().count() <= 2)
            && (word.chars().count() <= 1 || word.chars().any(|c| c.is_ascii()))
    })
}

#[inline]
pub fn trimmed(text: &str) -> &str {
    match text.as_bytes() {
        [] | [b'!'..=b'~'] | [b'!'..=b'~', .., b'!'..=b'~'] => text,
        _ => text.trim_matches(|c: char| c.is_whitespace() || "\0\u{feff}\u{200b}".contains(c)),
    }
}

/// Trimmed, and with each accent stored in the one usual way.
pub fn tidy(text: &str) -> Cow<'_, str> {
    match trimmed(text) {
        plain if plain.is_ascii() => plain.into(),
        other => other.nfc().collect::<String>().into(),
    }
}

/// What is left of a name without its case, its width, a final point and the way its words are parted.
pub fn folded(name: &str) -> String {
    let lower = trimmed(name).trim_end_matches('.').nfkc().collect::<String>().to_lowercase();
    let words = lower.split(|c: char| c.is_whitespace() || c == '_');
    words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("_")
}

/// Digits, signs and spaces in their ASCII forms. Superscripts stay, because they mark footnotes.
pub fn narrowed(text: &str) -> Cow<'_, str> {
    let narrow = |c: char| match c {
        '！'..='～' => char::from_u32(c as u32 - 0xFEE0).unwrap_or(c),
        '−' | '–' | '‐' | '‑' => '-',
        '’' => '\'',
        c if c.is_whitespace() => ' ',
        c => c,
    };
    match trimmed(text) {
        plain if plain.is_ascii() => plain.into(),
        other => other.chars().map(narrow).collect::<String>().into(),
    }
}

const TOTALS: &str = "total totals subtotal sum summe gesamt gesamtsumme gesamtergebnis zwischensumme totaal \
                      eindtotaal totale totales итого 合计";

fn words_of(label: &str) -> Vec<String> {
    let words = label.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.map(str::to_lowercase).collect()
}

/// Whether a label says no more than that it is a sum. `Permanent Total` is a kind of injury.
pub fn is_total(label: &str) -> bool {
    let mut words = words_of(label);
    words.retain(|word| !["grand", "sub", "général", "general"].contains(&word.as_str()));
    matches!(&words[..], [word] if TOTALS.split(' ').any(|own| own == word))
}

/// Whether it could head a sum, as `Total Motor` does. A `Total loss` is a kind of claim.
pub fn speaks_of_total(label: &str) -> bool {
    let words = words_of(label);
    let has = |list: &str| words.iter().any(|word| list.split(' ').any(|own| own == word));
    has(TOTALS) && !has("loss perte permanent temporary")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_western_text_passes_for_windows_1252() {
        let passes = |text: &str, encoding: &str| {
            let mut read = String::new();
            assert!(append(&mut read, &encoding_named(encoding).unwrap().encode(text).0));
            looks_western(&read)
        };
        for text in ["Propriété", "Größe à l’œil", "1\u{a0}234,5 €", "Proteção"] {
            assert!(passes(text, "cp1252"), "{text}");
        }
        for (text, encoding) in [
            ("Имущество", "cp1251"),
            ("ДМ", "cp1251"),
            ("Majątek", "cp1250"),
            ("车险", "cp936"),
            ("Propriété", "gbk"),
            ("自動車", "cp932"),
        ] {
            assert!(!passes(text, encoding), "{text}");
        }
    }

    #[test]
    fn names_fold_to_one_spelling() {
        for name in [" Accident Date ", "ACCIDENT_DATE", "accident\ndate.", "ａccident_date"] {
            assert_eq!(folded(name), "accident_date");
        }
        assert_eq!(tidy(" e\u{301}\0"), "é");
    }
}
