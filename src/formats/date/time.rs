//! Times of day and time zones, as far as they decide a date.

use jiff::tz::TimeZone;

use super::small;

/// By its IANA name, or as an offset such as `+10:00`.
pub fn zone_named(name: &str) -> Result<TimeZone, String> {
    match name {
        "UTC" | "Etc/UTC" | "+00:00" | "Z" => Ok(TimeZone::UTC),
        _ => jiff::fmt::temporal::DateTimeParser::new()
            .parse_time_zone(name)
            .map_err(|_| format!("`{name}` is not a time zone like UTC, Europe/Paris or +10:00")),
    }
}

/// The date in `zone` at some seconds after the start of 1970 in UTC.
pub fn day_in(zone: &TimeZone, seconds: i64) -> i32 {
    let offset = jiff::Timestamp::from_second(seconds).map_or(0, |at| zone.to_offset(at).seconds());
    let days = seconds.saturating_add(offset.into()).div_euclid(86_400);
    days.clamp(i32::MIN.into(), i32::MAX.into()) as i32
}

/// The time of day in ISO text that is in UTC, in seconds.
pub fn time_in_utc(text: &str) -> Option<i64> {
    let is_universal = ["Z", "UTC", "+00", "+0000", "+00:00"].iter().any(|end| text.ends_with(end));
    universal_time(text.get(11..).filter(|_| is_universal)?)?
}

/// For a time of day that has an offset, its seconds after midnight in UTC. `None` if it is no time.
pub fn universal_time(text: &str) -> Option<Option<i64>> {
    let text = text.to_ascii_uppercase().replace(".M.", "M");
    let is_clock = |c: char| c.is_ascii_digit() || ":.,".contains(c);
    let (clock, rest) = text.split_at(text.find(|c| !is_clock(c)).unwrap_or(text.len()));
    let mut units = clock.split([':', '.', ',']);
    let (hour, minute) = (small(units.next()?).filter(|&hour| hour < 24)?, small(units.next()?)?);
    let (hour, zone) = match rest.trim().split_at_checked(2) {
        Some(("AM", zone)) => (hour % 12, zone),
        Some(("PM", zone)) => (hour % 12 + 12, zone),
        _ => (hour, rest),
    };
    let offset = zone.trim().trim_start_matches("UTC").trim_start_matches("GMT").replace(':', "");
    let minutes = match offset.split_at_checked(1) {
        _ if zone.trim().is_empty() => return Some(None),
        None | Some(("Z", "")) => 0,
        Some((sign @ ("+" | "-"), digits)) => {
            let (hours, minutes) = digits.split_at_checked(digits.len().min(2))?;
            let size = 60 * small(hours)? + if minutes.is_empty() { 0 } else { small(minutes)? };
            if sign == "-" { -size } else { size }
        }
        _ => return None,
    };
    Some(Some(60 * i64::from(60 * hour + minute - minutes)))
}
