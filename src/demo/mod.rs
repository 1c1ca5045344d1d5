//! A seeded book of claims to try the product on, and to benchmark it with.

mod claims;

use std::fmt::Write;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::{ArrayRef, Date32Array, Float64Array, Int64Array, RecordBatch, StringArray};
use claims::{Claim, LINES, Transaction};
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;
use runoff_core::calendar::Month;
use runoff_core::stats::Seed;

use crate::engine::Progress;
use crate::error::{Context, Error, Result};

const PIPELINE: &str = include_str!("pipeline.yaml");
/// The pipeline values the book at the end of September of this year.
const LAST_YEAR: i32 = 2025;
const LOSS_RATIO: f64 = 0.68;
const BATCH_ROWS: usize = 1 << 16;

pub struct Size {
    /// Transactions to write
    pub rows: u64,
    /// Regions, which split each of the four lines into segments
    pub regions: u16,
    /// Accident years
    pub years: u8,
}

/// Writes the files and returns the pipeline's path. Only an earlier demo's data is overwritten.
pub fn write(dir: &Path, size: &Size, progress: &dyn Progress) -> Result<PathBuf> {
    let [pipeline, payments, premium] =
        ["pipeline.yaml", "payments.parquet", "premium.csv"].map(|name| dir.join(name));
    let is_ours = fs::read_to_string(&pipeline)
        .is_ok_and(|text| text.lines().next() == PIPELINE.lines().next());
    if !is_ours {
        if let Some(taken) = [&pipeline, &payments, &premium].into_iter().find(|path| path.exists())
        {
            return Err(Error::file(
                taken,
                "was not written by the demo, which will not replace it; name another folder",
            ));
        }
        fs::create_dir_all(dir).on(dir, "create")?;
        fs::write(&pipeline, PIPELINE).on(&pipeline, "write")?;
    }
    progress.begin("Writing", Some(size.rows));
    let mut simulation = Simulation::new(size);
    simulation.write_payments(&payments, size.rows, progress)?;
    fs::write(&premium, simulation.premium()).on(&premium, "write")?;
    Ok(pipeline)
}

struct Simulation {
    regions: Vec<String>,
    first_year: i32,
    /// The extract is taken a few days after the valuation date.
    last_day: i32,
    /// What each line's claims will cost in the end, in cents.
    ultimates: [i64; LINES.len()],
}

/// A transaction, with what the file says of its claim.
struct Posting {
    claim: i64,
    line: usize,
    region: usize,
    accident_day: i32,
    transaction: Transaction,
}

fn first_day(year: i32) -> i32 {
    Month::new(year, 1).first_day().epoch_days()
}

impl Simulation {
    fn new(size: &Size) -> Self {
        let named = ["north", "south", "east", "west"];
        let region = |at: usize| {
            named.get(at).map_or_else(|| format!("region_{}", at + 1), |name| name.to_string())
        };
        Self {
            regions: (0..size.regions.into()).map(region).collect(),
            first_year: LAST_YEAR + 1 - i32::from(size.years),
            last_day: Month::new(LAST_YEAR, 9).last_day().epoch_days() + 5,
            ultimates: [0; LINES.len()],
        }
    }

    fn write_payments(&mut self, path: &Path, total: u64, progress: &dyn Progress) -> Result<()> {
        let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
        let file = File::create(path).on(path, "create")?;
        let mut writer = ArrowWriter::try_new(file, self.batch(&[]).schema(), Some(properties))
            .on(path, "write")?;
        let mut rng = Seed::new(1).rng();
        let mut rows = Vec::new();
        let mut left = total as usize;
        let days = self.last_day - first_day(self.first_year) + 1;
        for claim in 1.. {
            let Claim { line, region, accident_day, transactions } =
                Claim::draw(&mut rng, self.regions.len(), self.last_day, days);
            self.ultimates[line] +=
                transactions.iter().map(|transaction| transaction.paid).sum::<i64>();
            let known =
                transactions.into_iter().filter(|transaction| transaction.day <= self.last_day);
            rows.extend(known.map(|transaction| Posting {
                claim,
                line,
                region,
                accident_day,
                transaction,
            }));
            if rows.len() >= BATCH_ROWS.min(left) {
                rows.truncate(left);
                writer.write(&self.batch(&rows)).on(path, "write")?;
                progress.advance(rows.len() as u64);
                left -= std::mem::take(&mut rows).len();
            }
            if left == 0 {
                break;
            }
        }
        writer.close().map(drop).on(path, "write")
    }

    fn batch(&self, rows: &[Posting]) -> RecordBatch {
        let dates = |day: fn(&Posting) -> i32| {
            Arc::new(Date32Array::from_iter_values(rows.iter().map(day)))
        };
        let amounts = |cents: fn(&Posting) -> i64| {
            Arc::new(Float64Array::from_iter_values(
                rows.iter().map(|row| cents(row) as f64 / 100.0),
            ))
        };
        let claims = Int64Array::from_iter_values(rows.iter().map(|row| row.claim));
        let lines = StringArray::from_iter_values(rows.iter().map(|row| LINES[row.line].name));
        let regions =
            StringArray::from_iter_values(rows.iter().map(|row| &self.regions[row.region]));
        let columns: [(&str, ArrayRef); 7] = [
            ("claim_id", Arc::new(claims)),
            ("line_of_business", Arc::new(lines)),
            ("region", Arc::new(regions)),
            ("accident_date", dates(|row| row.accident_day)),
            ("payment_date", dates(|row| row.transaction.day)),
            ("amount", amounts(|row| row.transaction.paid)),
            ("incurred_change", amounts(|row| row.transaction.reported)),
        ];
        // Warehouses declare their columns nullable, and that takes longer to read.
        let columns = columns.map(|(name, values)| (name, values, true));
        RecordBatch::try_from_iter_with_nullable(columns).expect("the columns are of one length")
    }

    /// Whole years' premium, priced to one loss ratio over each line.
    fn premium(&self) -> String {
        let exposure = |days: std::ops::Range<i32>| days.map(claims::exposure).sum::<f64>();
        let whole =
            exposure(first_day(self.first_year)..self.last_day + 1) * self.regions.len() as f64;
        let mut csv = String::from("line_of_business,region,origin,premium\n");
        for year in self.first_year..=LAST_YEAR {
            let share = exposure(first_day(year)..first_day(year + 1)) / whole;
            for (line, cents) in LINES.iter().zip(self.ultimates) {
                let premium = cents as f64 / 100.0 * share / LOSS_RATIO;
                for region in &self.regions {
                    let _ = writeln!(csv, "{},{region},{year},{premium:.0}", line.name);
                }
            }
        }
        csv
    }
}
