//! The start of both queries: each payment with its keys, dates and amounts in plain types.

use jiff::tz::TimeZone;
use runoff_core::calendar::{Day, Month};
use runoff_core::triangle::{MISSING, Measure};

use super::engine::SqlEngine;
use super::listed;
use crate::config::{Column, Filter, Payments, Pipeline, Test};
use crate::error::Result;
use crate::ingest::Stored;

pub struct Rows<'a> {
    pub engine: SqlEngine,
    pub pipeline: &'a Pipeline,
    pub payments: &'a Payments,
    /// What the files say of their columns, unless the query reads a table.
    pub stored: Option<Stored>,
}

/// Months since the start of the year 0, as the queries count them.
pub fn month_number(month: Month) -> i32 {
    month - Month::new(0, 1)
}

impl Rows<'_> {
    /// The line's, each segment column's and the currency's, where they are mapped.
    pub fn keys(&self) -> Vec<String> {
        (0..self.pipeline.source.keys.all().count()).map(|at| format!("key_{at}")).collect()
    }

    pub fn measures(&self) -> Vec<&'static str> {
        Measure::ALL.map(Measure::name)[..self.pipeline.source.amounts.len()].to_vec()
    }

    /// The column of claims, if there is a cap.
    pub fn claim(&self) -> Option<&Column> {
        self.payments.claim.as_ref().filter(|_| self.pipeline.plan.lowest_cap().is_some())
    }

    fn name(&self, column: &Column) -> Result<String> {
        let own = self.stored.as_ref().and_then(|stored| stored.columns.get(&column.name));
        self.engine.name(own.map_or(&column.name, |(name, _)| name))
    }

    fn key(&self, column: &Column) -> Result<String> {
        let plain = self.engine.plain(&self.name(column)?);
        let is_folder =
            self.stored.as_ref().is_some_and(|stored| stored.folder_keys.contains(&column.name));
        Ok(format!(
            "coalesce({}, '{MISSING}')",
            if is_folder { format!("nullif({plain}, 'NULL')") } else { plain }
        ))
    }

    fn day(&self, column: &Column) -> Result<String> {
        let own =
            self.stored.as_ref().and_then(|stored| stored.columns.get(&column.name)?.1.as_ref());
        let declared = self.pipeline.source.location.format.time_zone.as_ref();
        let utc = TimeZone::UTC;
        let zone = declared.or(own).unwrap_or(&utc);
        Ok(self.engine.day(&self.name(column)?, zone, declared.is_some(), own.is_some()))
    }

    /// As in a run, a range keeps a value that is missing.
    fn drops(&self, Filter { column, test }: &Filter) -> Result<String> {
        let engine = self.engine;
        let name = self.name(column)?;
        let (value, limits) = match test {
            Test::Among { values, keep } if values.is_empty() => return Ok(keep.to_string()),
            Test::Among { values, keep } => {
                let values: Vec<_> = values.iter().map(|value| engine.text(value)).collect();
                let not = if *keep { "not " } else { "" };
                return Ok(format!("{} {not}in ({})", self.key(column)?, values.join(", ")));
            }
            Test::Numbers { min, max } => (
                format!("cast({} as double)", engine.amount(&name)),
                [min, max].map(|limit| format!("{:e}", limit.clamp(-1e300, 1e300))),
            ),
            Test::Days { min, max } => {
                let literal = |day: &Day, open: &str| match Day::PLAUSIBLE.contains(day) {
                    true => format!("date '{day}'"),
                    false => format!("date '{open}'"),
                };
                (self.day(column)?, [literal(min, "0001-01-01"), literal(max, "9999-12-31")])
            }
        };
        // A run may be able to read what the engine cannot. In these columns, that makes a bad row.
        let checked = [&self.payments.origin_date, &self.payments.transaction_date];
        let is_checked = checked
            .into_iter()
            .chain(&self.pipeline.source.amounts)
            .any(|own| own.name == column.name);
        let unread = match is_checked {
            true => "false".into(),
            false => format!(
                "case when lower(cast({name} as string)) not in ('', 'nan') then {} end, false",
                engine.stop(&format!("the filter cannot read a value of {}", column.name))
            ),
        };
        Ok(format!("coalesce({value} not between {} and {}, {unread})", limits[0], limits[1]))
    }

    /// Defines `runoff_rows`. A month is null where its date is missing or absurd.
    pub fn query(&self, relation: &str) -> Result<String> {
        let engine = self.engine;
        let source = &self.pipeline.source;
        let mut items = Vec::new();
        for (column, key) in source.keys.all().zip(self.keys()) {
            items.push(format!("{} as {key}", self.key(column)?));
        }
        items.push(format!("{} as origin_day", self.day(&self.payments.origin_date)?));
        items.push(format!("{} as payment_day", self.day(&self.payments.transaction_date)?));
        for (column, measure) in source.amounts.iter().zip(self.measures()) {
            items.push(format!("{} as {measure}", engine.amount(&self.name(column)?)));
        }
        if let Some(column) = self.claim() {
            items.push(format!("{} as claim", engine.plain(&self.name(column)?)));
        }
        let drops = source.filters.iter().map(|filter| self.drops(filter));
        let drops = [Ok("false".into())].into_iter().chain(drops).collect::<Result<Vec<_>>>()?;
        items.push(format!("({}) as is_filtered", drops.join("\n      or ")));
        // Engines differ in which files a path takes in, and a file missed or read twice shows here.
        let is_whole = self.stored.as_ref().map_or(String::new(), |stored| {
            let message = format!(
                "the files here do not have the {} rows that runoff found; print the query again, and if that does not help, use --table",
                stored.rows
            );
            let test = format!("case when count(*) = {} then true else {} end", stored.rows, engine.stop(&message));
            format!("\n  where (select {test}\n    from {relation})")
        });
        let month = |of: &str| {
            let (first, last) = Day::PLAUSIBLE.into_inner();
            format!(
                "case when {of}_day between date '{first}' and date '{last}'\n      \
                 then 12 * year({of}_day) + month({of}_day) - 1 end as {of}_month"
            )
        };
        Ok(format!(
            "with runoff_source as (\n  select\n    {}\n  from {relation}\n),\n\
             runoff_rows as (\n  select\n    {}\n  from runoff_source{is_whole}\n),\n",
            listed(items),
            listed(["*".into(), month("origin"), month("payment")]),
        ))
    }
}
