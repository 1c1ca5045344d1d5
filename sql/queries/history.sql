-- The portfolio's reserve at each valuation date: the latest run's, and beside it the booked
-- run's. Each is by its own run's lead model, and is null where that model has no total.
with totals as (
    select run_id, model, paid_to_date, reserve, ultimate, std_error
    from reserves
    where level = 'portfolio'
),

booked as (
    select b.pipeline, b.valuation_date, b.run_id as booked_run_id,
        b.headline_model as booked_model, t.reserve as booked_reserve
    from booked_runs b
    left join totals t on t.run_id = b.run_id and t.model = b.headline_model
)

select r.pipeline, r.valuation_date, r.headline_model as model, r.unit,
    t.paid_to_date, t.reserve, t.ultimate, t.std_error,
    b.booked_model, b.booked_reserve, r.run_id, b.booked_run_id
from latest_runs r
left join totals t on t.run_id = r.run_id and t.model = r.headline_model
left join booked b on b.pipeline = r.pipeline and b.valuation_date = r.valuation_date
order by r.pipeline, r.valuation_date;
