-- The lead model's reserve for each line and the portfolio, in each pipeline's latest run of its
-- latest valuation date. The amounts are null where that model has no total, and a quantile is
-- null unless it is among the pipeline's `ranges.probabilities`.
with newest as (
    select r.pipeline, r.valuation_date, r.run_id, r.headline_model, r.unit
    from latest_runs r
    join (select pipeline, max(valuation_date) as valuation_date from runs group by pipeline) d
        on d.pipeline = r.pipeline and d.valuation_date = r.valuation_date
),

totals as (
    select distinct run_id, 'line' as level, line, line as total from latest_fits
    union all
    select run_id, 'portfolio' as level, cast(null as varchar) as line, '' as total from newest
),

wanted as (
    select n.pipeline, n.valuation_date, n.run_id, n.headline_model as model, n.unit,
        t.level, t.line, t.total
    from newest n
    join totals t on t.run_id = n.run_id
),

amounts as (
    select run_id, model, level, coalesce(line, '') as total,
        paid_to_date, reserve, ultimate, std_error, basis, leaves_out
    from latest_reserves
    where level in ('line', 'portfolio')
),

quantiles as (
    select run_id, model, level, total,
        max(case when probability = 0.05 then reserve end) as p05,
        max(case when probability = 0.5 then reserve end) as p50,
        max(case when probability = 0.95 then reserve end) as p95
    from (
        select run_id, model, level, coalesce(line, '') as total, probability, reserve
        from latest_ranges
        where level in ('line', 'portfolio')
    ) r
    group by run_id, model, level, total
)

select w.pipeline, w.valuation_date, w.level, w.line, w.model, w.unit,
    a.paid_to_date, a.reserve, a.ultimate, a.std_error, q.p05, q.p50, q.p95,
    a.basis, a.leaves_out, w.run_id
from wanted w
left join amounts a
    on a.run_id = w.run_id and a.model = w.model and a.level = w.level and a.total = w.total
left join quantiles q
    on q.run_id = w.run_id and q.model = w.model and q.level = w.level and q.total = w.total
order by w.pipeline, w.level, w.line;
