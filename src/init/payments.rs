//! A pipeline for a file with one row per transaction.

use runoff_core::calendar::{Day, Month};

use super::columns;
use super::columns::{Columns, has_any};
use super::draft::{Draft, guess, quoted};
use crate::config::Location;
use crate::error::{Error, Result};
use crate::ingest::glance;
use crate::ingest::glance::{By, Kind, Role};
use crate::words;

const ORIGIN: &str = "accident loss occur incident injury event dol origin acc schaden sinistre report notif policy incep";
const TRANSACTION: &str = "payment paid pay trans txn settle final post book zahl paiement";

fn is_date(name: &str, kind: Kind) -> bool {
    kind == Kind::Date
        || (!matches!(kind, Kind::Flag | Kind::Number)
            && has_any(name, "date dt day datum on")
            && !has_any(name, "to_date"))
}

/// The span of one column of dates, up to today.
#[derive(Clone, Copy)]
struct Span {
    first: Day,
    last: Day,
}

pub fn describe(location: &Location, mut columns: Columns, draft: &mut Draft) -> Result<()> {
    let names =
        words::choices("", columns.iter().map(|(own, _)| own.name.as_str()).collect::<Vec<_>>());
    let named = [ORIGIN, TRANSACTION].map(|stems| columns.named(stems, is_date));
    let dates = named.map(|own| {
        own.or_else(|| columns.first(|_, kind| kind == Kind::Date))
            .or_else(|| columns.first(is_date))
    });
    while columns.first(|name, kind| is_date(name, kind) || has_any(name, "to_date")).is_some() {}
    let ([Some(mut origin), Some(mut transaction)], Some(paid)) =
        (dates, columns.amount(columns::PAID))
    else {
        let message = format!(
            "has neither two dates and an amount, as payments do, nor origins and ages, as triangles \
             do; its columns are {names}"
        );
        return Err(Error::file(&location.whole(), message));
    };

    let today = Day::today();
    let mut spans = [Span { first: Day::today(), last: *Day::PLAUSIBLE.start() }; 2];
    let mut in_order = 0_i64;
    let mut days_of_month = std::collections::BTreeSet::new();
    let wanted = [(&origin, Role::Date, By::Name), (&transaction, Role::Date, By::Name)];
    glance::scan(location, &wanted, u64::MAX, |row| {
        let (Ok(a), Ok(b)) = (row[0].day(), row[1].day()) else { return };
        in_order += b.cmp(&a) as i64;
        for (span, day) in spans.iter_mut().zip([a, b]).filter(|(_, day)| *day <= today) {
            *span = Span { first: span.first.min(day), last: span.last.max(day) };
        }
        if days_of_month.len() < 2 {
            days_of_month.insert(b.max(a).epoch_days() - b.max(a).month().first_day().epoch_days());
        }
    })?;
    if in_order < 0 {
        std::mem::swap(&mut origin, &mut transaction);
        spans.reverse();
    }
    let [losses, payments] = spans;

    draft.before.push(valuation(payments.last, days_of_month.len() == 1, today.month()));
    draft.source.insert(0, guess("kind", "payments", "one row per transaction"));
    if payments.first.month() - losses.first.month() > 12 {
        let why =
            format!("losses start on {}, so earlier payments seem to be missing", losses.first);
        draft.source.push(guess("history_starts", payments.first.month().first_day(), why));
    }
    draft.column("line", columns.key(columns::LINE).as_ref(), "the line of business");
    draft.column("origin_date", Some(&origin), "the date that sets the origin");
    draft.column("transaction_date", Some(&transaction), "the date of the payment");
    draft.column("paid", Some(&paid), "the amount of one payment, not a running total");
    draft.column("currency", columns.key(columns::CURRENCY).as_ref(), "the currency");
    let claim = columns.named("claim", |_, kind| columns::is_key(kind));
    draft.column("claim", claim.as_ref(), "the claim's identifier, used only for a cap");
    if let Some(own) = columns.named("incurred reported", columns::is_amount) {
        let name = quoted(&own.name);
        draft.columns.push(format!(
            "# reported: {name}  # if it is the payment plus the change in case reserve"
        ));
    }
    let others = columns.iter().filter(|(_, kind)| matches!(kind, Kind::Text | Kind::Words));
    if let Some((own, _)) = others.into_iter().next() {
        draft.after.push(format!("# segment_by: [{}]  # splits each line", quoted(&own.name)));
    }
    let basis =
        [("accident", "accident loss"), ("report", "report notif"), ("policy", "policy incep")];
    let basis = basis.iter().find(|(_, stems)| has_any(&origin.name, stems)).unwrap_or(&basis[0]).0;
    let calendar = format!("{{origin: year, year_end_month: 12, origin_basis: {basis}}}");
    draft.after.push(guess("calendar", calendar, format!("calendar {basis} years")));
    Ok(())
}

/// The last month that the payments seem to cover in full.
fn valuation(last: Day, is_monthly: bool, now: Month) -> String {
    let is_whole = is_monthly || last.month().last_day().epoch_days() - last.epoch_days() <= 3;
    let month = last.month() - i32::from(!is_whole);
    let date =
        if month >= now - 1 { "last_month_end".into() } else { month.last_day().to_string() };
    guess("valuation_date", date, format!("the last payment is on {last}"))
}
