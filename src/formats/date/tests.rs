use jiff::ToSpan;
use jiff::tz::TimeZone;
use rand::RngExt;
use rand::seq::IndexedRandom;
use runoff_core::stats::Seed;

use super::*;

fn readings(format: &Format, text: &str) -> [String; 3] {
    Reader::new(format).read(text).map(|day| day.map_or("-".into(), |day| day.to_string()))
}

#[test]
fn any_date_reads_back_from_any_pattern_that_jiff_writes() {
    let mut rng = Seed::new(1).rng();
    let format = Format::default();
    let reader = Reader::new(&format);
    let patterns = [
        ("%Y-%m-%d", 0),
        ("%Y/%-m/%-d %H:%M", 1),
        ("%Y%m%d", 0),
        ("%Y%m%d.0", 1),
        ("%Y%m%d%H%M%S", 0),
        ("%Y-%m-%dT%H:%M:%S.000+10:00", 0),
        ("%Y年%-m月%-d日", 0),
        ("%d/%m/%Y", 0),
        ("%-d.%-m.%y", 0),
        ("%d%m%Y", 0),
        ("%-m/%-d/%Y %-I:%M:%S %p", 1),
        ("%m-%d-%y", 1),
        ("%y/%m/%d", 2),
        ("%d-%b-%y", 1),
        ("%d-%^b-%y %I.%M.%S.000000 %p", 1),
        ("%Y-%m-%d-%H.%M.%S.000000", 1),
        ("%d/%m/%Y %I:%M:%S a.m.", 0),
        ("%d%^b%Y:%H:%M:%S", 0),
        ("%A, %B %-dth, %Y", 0),
    ];
    for _ in 0..20_000 {
        let date = jiff::civil::date(1950, 1, 1).checked_add(rng.random_range(0..27_000).days());
        let time = date.unwrap().at(rng.random_range(0..24), 59, 0, 0);
        let (pattern, style) = patterns.choose(&mut rng).unwrap();
        let text = time.strftime(pattern).to_string();
        assert_eq!(reader.read(&text)[*style], Some(time.date().into()), "{text}");
    }
}

#[test]
fn counted_days_equal_jiffs() {
    for date in jiff::civil::date(1599, 1, 1).series(1.day()).take(300_000) {
        assert_eq!(
            day_on(date.year().into(), date.month().into(), date.day().into()),
            Some(date.into())
        );
    }
}

#[test]
fn only_the_orders_that_fit_have_a_reading() {
    let format = Format::default();
    assert_eq!(readings(&format, "01/02/2024"), ["2024-02-01", "2024-01-02", "-"]);
    assert_eq!(readings(&format, "13/02/2024"), ["2024-02-13", "-", "-"]);
    assert_eq!(readings(&format, "13/02/24"), ["2024-02-13", "-", "2013-02-24"]);
    assert_eq!(readings(&format, "3. März 2024")[1], "2024-03-03");
    for text in ["2023-02-29", "2024", "202401", "Jan 2024", "1 jui 2024", "1706659200", "1/2/3"] {
        assert_eq!(readings(&format, text), ["-"; 3], "{text}");
    }
}

#[test]
fn a_serial_before_1970_must_be_declared() {
    let declared = Format { date_format: Some(DateFormat::Serial), ..Format::default() };
    assert_eq!(readings(&Format::default(), "45322.75"), ["2024-01-31"; 3]);
    assert_eq!(readings(&Format::default(), "19753"), ["-"; 3]);
    assert_eq!(readings(&declared, "19753"), ["1954-01-29"; 3]);
}

#[test]
fn a_time_zone_moves_only_times_that_have_an_offset() {
    let sydney = Format { time_zone: TimeZone::get("Australia/Sydney").ok(), ..Format::default() };
    for (text, day) in [
        ("2023-12-31T13:00:00Z", "2024-01-01"),
        ("2024-06-30 13:59:59 UTC", "2024-06-30"),
        ("2024-06-30 09:00:00-05", "2024-07-01"),
        ("2023-12-31 23:00:00", "2023-12-31"),
    ] {
        assert_eq!(readings(&sydney, text)[0], day, "{text}");
        assert_eq!(readings(&Format::default(), text)[0], text[..10]);
    }
}

#[test]
fn a_pattern_gives_its_order() {
    for (pattern, order) in [
        ("%d/%m/%Y %H:%M", DateFormat::DayFirst),
        ("MM/DD/YYYY", DateFormat::MonthFirst),
        ("month_first", DateFormat::MonthFirst),
        ("yyMMdd", DateFormat::YearFirst),
    ] {
        assert_eq!(pattern.parse(), Ok(order));
    }
    assert!("%Y-%d-%m".parse::<DateFormat>().is_err());
}

#[test]
fn origins_take_the_calendars_spelling() {
    for (label, spellings) in [
        ("2019", &["2019.0", "2,019", "2.019E+03", "AY 2019", " 2019"][..]),
        ("FY2019Q3", &["fy2019 q3", "Q3 FY2019"]),
        ("2019Q3", &["2019-Q3", "Q3 2019", "3Q2019", "3Q19", "19Q3"]),
        ("2019-07", &["201907", "2019/7", "07/2019", "Jul-19", "July 2019", "2019M07"]),
    ] {
        for text in spellings {
            assert_eq!(origin_label(text).as_deref(), Some(label), "{text}");
        }
    }
    for text in ["2019-07-01", "43466", "2019/20", "Total", "1 Jul 2019"] {
        assert_eq!(origin_label(text), None, "{text}");
    }
}

#[test]
fn any_text_gives_a_date_that_can_be_printed_or_none() {
    let mut rng = Seed::new(2).rng();
    let pieces: Vec<_> =
        "0|1|12|31|99|2024|99999|-|/|.|:| |T|Z|+|PM|Q|FY|Mär|é|１|年".split('|').collect();
    let format = Format {
        time_zone: TimeZone::get("America/New_York").ok(),
        date_format: Some(DateFormat::DayFirst),
        ..Format::default()
    };
    let reader = Reader::new(&format);
    for _ in 0..200_000 {
        let text: String =
            (0..rng.random_range(0..12)).map(|_| *pieces.choose(&mut rng).unwrap()).collect();
        let days = reader.read(&text).into_iter().flatten();
        assert!(days.into_iter().all(|day| day.epoch_days().abs() < 3_000_000), "{text}");
        assert!(origin_label(&text).is_none_or(|label| !label.is_empty()), "{text}");
    }
}
