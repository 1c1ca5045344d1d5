//! A query's joins: run in bounded memory, and checked for rows that they drop or multiply.

use std::hash::{BuildHasher, Hash};
use std::sync::{Arc, Mutex, PoisonError};

use polars::prelude::{
    Column, DataFrame, DataType, DslPlan, Engine, Expr, Field, JoinBuildSide, JoinType, LazyFrame,
    Operator, PlanCallback, PolarsResult, UnionArgs, col, lit,
};
use rustc_hash::FxBuildHasher;

use crate::words;

/// The column that numbers the rows going into a join.
const ROW: &str = "_runoff_row";

/// Polars holds one side of a join in memory. Left to itself, it chooses from the first rows of each,
/// and may keep all the payments.
pub struct Joins<'a> {
    /// The rows of the largest table that a step reads.
    pub rows_of: &'a dyn Fn(&DslPlan) -> u64,
    /// Past this many, the side that is held is split by its keys, and the parts are joined in turn.
    pub held_rows: u64,
}

impl Joins<'_> {
    pub fn bound(&self, plan: &mut DslPlan) {
        use DslPlan::*;
        match plan {
            Join { .. } => {
                *plan = match self.parts(plan) {
                    mut one if one.len() == 1 => one.remove(0),
                    inputs => Union { inputs, args: UnionArgs::default() },
                }
            }
            // A step that is already planned would be run as it was.
            IR { dsl, .. } => {
                *plan = (**dsl).clone();
                self.bound(plan);
            }
            Union { inputs, .. } | HConcat { inputs, .. } => {
                inputs.iter_mut().for_each(|input| self.bound(input));
            }
            Cache { input, .. }
            | Distinct { input, .. }
            | Filter { input, .. }
            | GroupBy { input, .. }
            | HStack { input, .. }
            | MapFunction { input, .. }
            | Select { input, .. }
            | Slice { input, .. }
            | Sort { input, .. } => self.bound(Arc::make_mut(input)),
            _ => {}
        }
    }

    /// Joins whose rows together are those of `join`. Each holds its smaller side.
    fn parts(&self, join: &DslPlan) -> Vec<DslPlan> {
        let DslPlan::Join { input_left, input_right, left_on, right_on, predicates, options } =
            join
        else {
            return Vec::new();
        };
        let (left, right) = ((self.rows_of)(input_left), (self.rows_of)(input_right));
        let mut options = options.clone();
        let held = if left < right { JoinBuildSide::ForceLeft } else { JoinBuildSide::ForceRight };
        Arc::make_mut(&mut options).args.build_side = Some(held);
        let count =
            if left_on.is_empty() { 1 } else { left.min(right).div_ceil(self.held_rows).max(1) };
        let side = |input: &DslPlan, keys: &[Expr], part: u64| {
            let mut input = input.clone();
            self.bound(&mut input);
            if count > 1 {
                let hash = keys.iter().map(|key| hashed(key.clone())).reduce(|all, own| all + own);
                let is_own = (hash.unwrap_or(lit(0)) % lit(count as i64)).eq(lit(part as i64));
                input = LazyFrame::from(input).filter(is_own).logical_plan;
            }
            Arc::new(input)
        };
        let part = |part| DslPlan::Join {
            input_left: side(input_left, left_on, part),
            input_right: side(input_right, right_on, part),
            left_on: left_on.clone(),
            right_on: right_on.clone(),
            predicates: predicates.clone(),
            options: options.clone(),
        };
        (0..count).map(part).collect()
    }

    /// What each join does to the rows on the side that comes from the source's own table.
    pub fn audit(
        &self,
        plan: &DslPlan,
        is_own: impl Fn(&DslPlan) -> bool,
    ) -> PolarsResult<Vec<String>> {
        let mut changes = Vec::new();
        for step in plan {
            let mut rows = 0;
            let mut kept = 0;
            let mut copies = 0;
            for mut join in self.parts(step) {
                let DslPlan::Join { input_left, input_right, options, .. } = &mut join else {
                    continue;
                };
                // These two are filters, and `where ... in (select ...)` is planned as one.
                let is_filter = matches!(options.args.how, JoinType::Semi | JoinType::Anti);
                let own =
                    [input_left, input_right].into_iter().filter(|side| !is_filter && is_own(side));
                let side = own.min_by_key(|side| is_summary(side));
                let Some(side) = side else { continue };
                let before = LazyFrame::from((**side).clone()).with_row_index(ROW, None);
                *side = Arc::new(before.logical_plan.clone());
                let (before, after) = (tally(before)?, tally(join.into())?);
                (rows, kept, copies) = (rows + before.0, kept + after.0, copies + after.1);
            }
            let all = words::count(rows, "row");
            let count = |number: usize| words::grouped(number as f64, 0);
            changes.extend(
                (kept < rows).then(|| format!("drops {} of the {all}", count(rows - kept))),
            );
            changes.extend(
                (copies > kept).then(|| {
                    format!("multiplies rows, adding {} to the {all}", count(copies - kept))
                }),
            );
        }
        Ok(changes)
    }
}

/// Polars runs any join with an inequality as an inner join, and cannot run one without an equality.
pub fn refuse_unsound(plan: &DslPlan) -> Result<(), &'static str> {
    for step in plan {
        let DslPlan::Join { predicates, options, .. } = step else { continue };
        let is_equality = |test: &Expr| matches!(test, Expr::BinaryExpr { op: Operator::Eq, .. });
        let is_sound = options.args.how == JoinType::Inner && predicates.iter().any(is_equality);
        if !predicates.is_empty() && !is_sound {
            return Err(
                "a join that has an inequality in `on` must be an inner join, and have an equality too",
            );
        }
    }
    Ok(())
}

/// Whether a step's rows are sums or distinct values, and not those of a table.
fn is_summary(plan: &DslPlan) -> bool {
    plan.into_iter().any(|step| matches!(step, DslPlan::GroupBy { .. } | DslPlan::Distinct { .. }))
}

/// A small number that is the same for keys that can match, even an integer and a float.
fn hashed(key: Expr) -> Expr {
    fn hash(value: impl Hash) -> i64 {
        (FxBuildHasher.hash_one(value).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 40) as i64
    }
    let of_column = |keys: Column| {
        let hashes: Vec<i64> = match keys.dtype() {
            DataType::String => keys.str()?.iter().map(|key| key.map_or(0, hash)).collect(),
            kind if kind.is_numeric() => {
                let numbers = keys.cast(&DataType::Float64)?;
                let one = |key: Option<f64>| {
                    key.filter(|own| !own.is_nan()).map_or(0, |own| hash((own + 0.0).to_bits()))
                };
                numbers.f64()?.iter().map(one).collect()
            }
            _ => vec![0; keys.len()],
        };
        Ok(Column::new(keys.name().clone(), hashes))
    };
    key.map(of_column, |_, field| Ok(Field::new(field.name().clone(), DataType::Int64)))
}

/// How many different numbers [`ROW`] has, and how many in all. It takes one bit for each.
fn tally(rows: LazyFrame) -> PolarsResult<(usize, usize)> {
    let state = Arc::new(Mutex::new((Vec::<u64>::new(), 0)));
    let shared = state.clone();
    let mark = PlanCallback::new(move |batch: DataFrame| {
        let (seen, all) = &mut *shared.lock().unwrap_or_else(PoisonError::into_inner);
        for row in batch.column(ROW)?.idx()?.iter().flatten().map(|row| row as usize) {
            seen.resize(seen.len().max(row / 64 + 1), 0);
            seen[row / 64] |= 1 << (row % 64);
            *all += 1;
        }
        Ok(false)
    });
    rows.select([col(ROW)])
        .sink_batches(mark, false, None)?
        .collect_with_engine(Engine::Streaming)?;
    let (seen, all) = &*state.lock().unwrap_or_else(PoisonError::into_inner);
    Ok((seen.iter().map(|bits| bits.count_ones() as usize).sum(), *all))
}

#[cfg(test)]
mod tests {
    use polars::prelude::{IntoLazy, SortMultipleOptions};
    use polars::sql::SQLContext;
    use rand::RngExt;
    use runoff_core::stats::Seed;

    use super::*;
    use crate::sql_engine::with_deep_stack;

    #[test]
    fn a_join_in_parts_has_the_rows_and_the_findings_of_the_whole() {
        let mut rng = Seed::new(1).rng();
        let mut table = |id: &str, rows: usize| {
            let keys: Vec<_> = (0..rows)
                .map(|_| rng.random_bool(0.9).then(|| rng.random_range(0..60_i64)))
                .collect();
            let texts: Vec<_> = keys.iter().map(|key| key.map(|key| format!("c{key}"))).collect();
            let ids = Column::new(id.into(), Vec::from_iter(0..rows as i64));
            DataFrame::new(
                rows,
                vec![ids, Column::new("k".into(), keys), Column::new("t".into(), texts)],
            )
            .unwrap()
            .lazy()
        };
        let tables = [("a", table("i", 200)), ("b", table("j", 50))];
        let compare = || {
            for join in [
                "join b on a.k = b.k",
                "left join b on a.t = b.t",
                "full join b on a.k = b.k and a.t = b.t",
            ] {
                let mut context = SQLContext::new();
                tables.iter().for_each(|(name, rows)| context.register(name, rows.clone()));
                let whole = context.execute(&format!("select i, j from a {join}")).unwrap();
                let outcomes = [1_000, 30].map(|held_rows| {
                    let joins = Joins { rows_of: &|_| 100, held_rows };
                    let mut rows = whole.clone();
                    let findings = joins.audit(&rows.logical_plan, |_| true).unwrap();
                    joins.bound(&mut rows.logical_plan);
                    let sorted = rows.sort(["i", "j"], SortMultipleOptions::default());
                    (
                        findings,
                        sorted.collect_with_engine(Engine::Streaming).unwrap().unwrap_single(),
                    )
                });
                assert!(!outcomes[0].0.is_empty() && outcomes[0].0 == outcomes[1].0, "{join}");
                assert!(outcomes[0].1.equals_missing(&outcomes[1].1), "{join}");
            }
            Ok(())
        };
        with_deep_stack(compare).unwrap();
    }
}
