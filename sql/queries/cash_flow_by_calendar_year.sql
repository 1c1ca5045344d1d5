-- The lead model's expected payments by line and calendar year, undiscounted, in each pipeline's
-- latest run of its latest valuation date. A period that spans a year end is shared out by its
-- months. `segments_left_out` counts the line's segments for which that model has no result.
with newest as (
    select r.pipeline, r.valuation_date, r.run_id, r.headline_model, r.unit
    from latest_runs r
    join (select pipeline, max(valuation_date) as valuation_date from runs group by pipeline) d
        on d.pipeline = r.pipeline and d.valuation_date = r.valuation_date
),

-- Months are counted from the year 0, so that year y runs from 12 y to 12 y + 12.
payments as (
    select p.run_id, p.line, p.segment, p.origin, p.payment,
        12 * extract(year from p.period_end) + extract(month from p.period_end) as ends,
        12 * extract(year from n.valuation_date) + extract(month from n.valuation_date) as valued
    from newest n
    join latest_projections p on p.run_id = n.run_id and p.model = n.headline_model
),

sequenced as (
    select run_id, line, payment, ends, valued,
        lag(ends) over (partition by run_id, line, segment, origin order by ends) as previous
    from payments
),

periods as (
    select run_id, line, starts, ends, sum(payment) as payment
    from (
        select run_id, line, payment, ends,
            least(greatest(coalesce(previous, valued), valued), ends - 1) as starts
        from sequenced
    ) s
    group by run_id, line, starts, ends
),

digits as (
    select digit from (values (0), (1), (2), (3), (4), (5), (6), (7), (8), (9)) as d (digit)
),

years as (
    select 1900 + 100 * c.digit + 10 * t.digit + u.digit as calendar_year
    from digits c cross join digits t cross join digits u
),

shares as (
    select run_id, line, calendar_year, payment, cast(ends - starts as double) as months,
        least(ends, 12 * calendar_year + 12) - greatest(starts, 12 * calendar_year) as within_year
    from periods cross join years
),

flows as (
    select run_id, line, calendar_year, sum(payment * within_year / months) as payment
    from shares
    where within_year > 0
    group by run_id, line, calendar_year
),

outcomes as (
    select n.pipeline, n.valuation_date, n.run_id, n.headline_model, n.unit, f.line, f.segment,
        case when f.model = n.headline_model and f.status in ('ok', 'warning') then 1 else 0 end
            as fitted
    from newest n
    join latest_fits f on f.run_id = n.run_id
),

coverage as (
    select pipeline, valuation_date, run_id, headline_model, unit, line,
        cast(count(distinct segment) as bigint) - sum(fitted) as segments_left_out
    from outcomes
    group by pipeline, valuation_date, run_id, headline_model, unit, line
)

select c.pipeline, c.valuation_date, c.line, c.headline_model as model, c.unit,
    f.calendar_year, f.payment, c.segments_left_out, c.run_id
from coverage c
left join flows f on f.run_id = c.run_id and f.line = c.line
order by c.pipeline, c.line, f.calendar_year;
