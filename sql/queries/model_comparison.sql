-- Each model's reserve beside the lead model's, for each line and the portfolio, in each
-- pipeline's latest run of its latest valuation date. A model has no row where it has no total.
with newest as (
    select r.pipeline, r.valuation_date, r.run_id, r.headline_model, r.unit
    from latest_runs r
    join (select pipeline, max(valuation_date) as valuation_date from runs group by pipeline) d
        on d.pipeline = r.pipeline and d.valuation_date = r.valuation_date
),

totals as (
    select n.pipeline, n.valuation_date, n.run_id, n.unit, r.level, r.line, r.model,
        coalesce(r.line, '') as total, r.model = n.headline_model as is_headline,
        r.reserve, r.std_error, r.basis, r.leaves_out
    from newest n
    join latest_reserves r on r.run_id = n.run_id
    where r.level in ('line', 'portfolio')
),

headline as (
    select run_id, level, total, reserve as headline_reserve from totals where is_headline
)

select t.pipeline, t.valuation_date, t.level, t.line, t.model, t.is_headline, t.unit,
    t.reserve, t.std_error, t.reserve - h.headline_reserve as difference_from_headline,
    t.basis, t.leaves_out, t.run_id
from totals t
left join headline h on h.run_id = t.run_id and h.level = t.level and h.total = t.total
order by t.pipeline, t.level, t.line, t.model;
