-- What needs attention in each pipeline's latest run of its latest valuation date: every warning,
-- every failed fit, and each segment that the lead model skipped.
with newest as (
    select r.pipeline, r.valuation_date, r.run_id, r.headline_model, r.unit
    from latest_runs r
    join (select pipeline, max(valuation_date) as valuation_date from runs group by pipeline) d
        on d.pipeline = r.pipeline and d.valuation_date = r.valuation_date
),

notes as (
    select run_id, 'warning' as status, line, segment, model, reason, message
    from latest_warnings
    union all
    select run_id, status, line, segment, model, reason, message
    from latest_fits
    where status in ('failed', 'skipped')
)

select n.pipeline, n.valuation_date, w.status, w.line, w.segment, w.model, w.reason, w.message,
    n.run_id
from newest n
join notes w on w.run_id = n.run_id
where w.status <> 'skipped' or n.headline_model is null or w.model = n.headline_model
order by n.pipeline, w.status, w.line nulls first, w.segment nulls first, w.model nulls first,
    w.reason, w.message;
