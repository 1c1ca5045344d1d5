//! Phrases that messages share.

use std::fmt::Display;

const LISTED: usize = 6;

/// The first few items, and how many more there are.
pub fn list<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    list_up_to(LISTED, items)
}

fn list_up_to<T: Display>(most: usize, items: impl IntoIterator<Item = T>) -> String {
    let mut items = items.into_iter();
    let shown: Vec<String> = items.by_ref().take(most).map(|item| item.to_string()).collect();
    match items.count() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// "; did you mean `x`?" for the known name nearest to `given`, or nothing if none is near.
pub fn suggestion<'a>(given: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let given = given.to_lowercase();
    known
        .into_iter()
        .map(|name| (strsim::jaro_winkler(&given, &clipped(name).to_lowercase()), name))
        .filter(|(likeness, _)| *likeness > 0.7)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map_or_else(String::new, |(_, name)| format!("; did you mean `{name}`?"))
}

/// The names that exist, then the one nearest to `given`.
pub fn choices<'a>(given: &str, known: impl IntoIterator<Item = &'a str> + Clone) -> String {
    let quoted = known.clone().into_iter().map(|name| format!("`{}`", clipped(name)));
    format!("{}{}", list_up_to(30, quoted), suggestion(given, known))
}

/// "1 row", "2,500 rows".
pub fn count(n: usize, noun: &str) -> String {
    format!("{} {noun}{}", grouped(n as f64, 0), if n == 1 { "" } else { "s" })
}

/// A number with commas between its thousands.
pub fn grouped(value: f64, decimals: usize) -> String {
    let plain = format!("{:.decimals$}", value.abs());
    let whole = plain.find('.').unwrap_or(plain.len());
    let is_negative = value < 0.0 && plain.bytes().any(|digit| digit > b'0');
    let mut text = String::from(if is_negative { "-" } else { "" });
    for (at, digit) in plain.chars().enumerate() {
        if at > 0 && at < whole && (whole - at).is_multiple_of(3) {
            text.push(',');
        }
        text.push(digit);
    }
    text
}

/// A share as a percentage, without the noise of binary fractions.
pub fn percent(share: f64) -> String {
    format!("{}%", (share * 1e8).round() / 1e6)
}

/// The start of a value, for a message.
pub fn clipped(text: &str) -> &str {
    &text[..text.floor_char_boundary(200)]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn groups_thousands_and_drops_the_sign_of_zero() {
        assert_eq!(grouped(845_459_957.95, 2), "845,459,957.95");
        assert_eq!(grouped(-1000.0, 0), "-1,000");
        assert_eq!(grouped(999.6, 0), "1,000");
        assert_eq!(grouped(-0.2, 0), "0");
    }

    #[test]
    fn suggests_only_a_near_name() {
        assert_eq!(suggestion("mak", ["chain_ladder", "mack"]), "; did you mean `mack`?");
        assert_eq!(suggestion("zzz", ["chain_ladder", "mack"]), "");
    }
}
