//! Every code that a warning, a skipped fit or a rejected row can carry, by topic.
//!
//! An entry is the code's meaning, its variant, its published name, and what to do about it.
//! `docs/codes.md` is generated from this file, so write both texts for an actuary.

use super::declare::codes;

codes! {
    topic "Bad rows"
    "A bad row stops the run, with its file, row, column and value. With \
     `checks.max_rejected_share`, bad rows of losses are set aside instead and listed in \
     `rejects`. See [bad rows](input.md#bad-rows)."
    {
        /// The row has no amount.
        MissingAmount "missing_amount" =>
            "Fill it in at the source, with 0 if nothing moved.",

        /// The amount is not a finite number, or is larger than 10^18.
        BadAmount "bad_amount" =>
            "Correct it. If a whole column fails, check `source.columns` and `decimal_mark`.",

        /// The row has no origin date or no transaction date.
        MissingDate "missing_date" =>
            "Fill it in at the source, or leave such rows out with a filter.",

        /// The value cannot be read as a date.
        BadDate "bad_date" =>
            "Correct it, or say how the column is written with `date_format`.",

        /// The date, or the end of the cell, is outside the years 1901 to 2099.
        AbsurdDate "absurd_date" =>
            "Replace the placeholder or typing error with the true date. For cells, check \
             `source.age_unit`.",

        /// The transaction is dated before its origin date.
        PaymentBeforeOrigin "payment_before_origin" =>
            "Correct the date. If many rows fail, check that the two date columns are not swapped.",

        /// The origin is so old that its triangle would have more than 1,200 ages.
        OriginTooOld "origin_too_old" =>
            "Correct the date, set `origins.from`, or use a coarser `calendar`.",

        /// There is a cap on each claim, and the row names no claim.
        MissingClaim "missing_claim" =>
            "Fill in the claim's identifier.",

        /// The origin is missing, or is not a period of the pipeline's calendar. As a skip, a label
        /// in `bornhuetter_ferguson`'s `by_origin` is not.
        BadOrigin "bad_origin" =>
            "Write it as the [calendar](calendar.md#origins) labels it, or correct `calendar`.",

        /// The cell's age is not a whole number of months from 1 to 2,400.
        BadAge "bad_age" =>
            "Correct it, or set `source.age_unit` if ages are not in months.",

        /// Two rows give the same cell. Every copy is bad, since nothing says which is right.
        DuplicateCell "duplicate_cell" =>
            "Remove the extra rows. If they belong to different triangles, name the column that \
             tells them apart in `segment_by`.",

        /// Two cells of one origin give different premiums. This always stops the run.
        TwoPremiums "two_premiums" =>
            "Give every row of the origin the premium of the whole origin period.",

        /// The file of premium or of carried reserves has two rows for one segment and origin. This
        /// always stops the run.
        Repeated "repeated" =>
            "Add the rows up into one, or map the column that tells them apart.",

        /// In a handover from `runoff sql`, a count of rows is not a number of 1 or more. This
        /// always stops the run.
        BadCount "bad_count" =>
            "Write the handover again, with the SQL as it was printed.",

        /// In a table that `source.query` reads, a value is not of the same kind as the rest of its
        /// column. This always stops the run.
        BadValue "bad_value" =>
            "Correct the value.",
    }

    topic "Warnings about the input"
    "These are about the whole run, so their rows in `warnings` have no line, segment or model. \
     See [input](input.md) and [file formats](formats.md)."
    {
        /// Some bad rows were set aside, so their amounts are in no triangle.
        RowsRejected "rows_rejected" =>
            "Read `rejects`, and weigh the amount in the `rejected` bucket of `reconciliation`.",

        /// Some of the source's files have no bytes, as when an export fails.
        EmptyFiles "empty_files" =>
            "Export them again, or remove them if nothing is missing.",

        /// The source has files of different formats, and all were read.
        MixedFormats "mixed_formats" =>
            "If one is a copy of another, its rows count twice: remove it, or narrow \
             `source.path`.",

        /// Text that is not UTF-8 was read as Windows-1252.
        EncodingAssumed "encoding_assumed" =>
            "Check the accents in names, and set `encoding`.",

        /// A number could be read with either decimal mark, and was read with a point.
        DecimalMarkAssumed "decimal_mark_assumed" =>
            "Set `decimal_mark`. The wrong one changes amounts a thousandfold.",

        /// A column's times look like local midnights stored in UTC, so its dates may be a day
        /// early.
        TimeZoneUnset "time_zone_unset" =>
            "Set `time_zone`, to UTC if that is meant.",

        /// The cells' ages start 1, 2 and were read as months, but they may count periods.
        AgeUnitAssumed "age_unit_assumed" =>
            "Set `source.age_unit`.",

        /// The source's currency is not named in the pipeline's `unit`. Nothing is converted.
        UnitDiffers "unit_differs" =>
            "Correct `unit`, or convert the amounts at the source.",

        /// Values that differ only in the spaces round them, or in how an accent is stored, were
        /// read as one.
        NamesMerged "names_merged" =>
            "Nothing, if they are the same line or segment.",

        /// Two lines or segments, or a filter's value and a row's, are spelt almost alike. They
        /// were taken to be different.
        SimilarNames "similar_names" =>
            "If they are the same, spell them alike at the source, or list both in the filter.",

        /// In a wide triangle, rows with a blank line or segment form one of their own. They do not
        /// repeat the name above them.
        BlankNames "blank_names" =>
            "Fill in the name on every row.",

        /// A line or segment has a name such as `Total`. If it is the sum of the others, the totals
        /// count them twice.
        TotalAsSegment "total_as_segment" =>
            "Leave it out with a filter.",

        /// No row has a value that a filter lists.
        FilterValueUnmatched "filter_value_unmatched" =>
            "Check its spelling, or take it off the list.",

        /// A join in `source.query` drops or multiplies rows of the source, and `on_join_change:
        /// warn` let the run go on.
        JoinChangesRows "join_changes_rows" =>
            "Check that this is meant. If not, mend the other table so that each row matches \
             exactly one.",

        /// Nothing at all was paid in the latest development period. Months that the data lacks
        /// count as zero.
        NoRecentPayments "no_recent_payments" =>
            "If the data ends before the valuation date, refresh it or set `valuation_date` to its \
             end.",

        /// No whole development period lies after `history_starts`, so earlier origins have no
        /// known cell and no reserve.
        OriginsBeforeHistory "origins_before_history" =>
            "Use a finer `calendar.development`, or supply older payments.",

        /// For origins before `history_starts`, the cap sees only part of each claim, so the excess
        /// is understated.
        CapOnPartialHistory "cap_on_partial_history" =>
            "Supply those claims' earlier payments, or leave the origins out with `origins.from`.",

        /// Some segments, or some of their origins, have no premium. Models that need it are
        /// skipped there.
        PremiumMissing "premium_missing" =>
            "Add the rows to the premium file, and check that it spells names as the source does.",

        /// Some segments have premium but no row of losses, and so no reserve.
        PremiumUnmatched "premium_unmatched" =>
            "Check the names. If the business is real and has no losses yet, reserve it \
             separately.",

        /// Some segments have no carried reserve to compare with their range.
        CarriedMissing "carried_missing" =>
            "Add them to the `carried` file, and check that it spells names as the source does.",

        /// Some segments have a carried reserve but no row of losses, and so no reserve to compare
        /// it with.
        CarriedUnmatched "carried_unmatched" =>
            "Check the names, and the source's filters.",

        /// An entry in `factors.exclude` matches no link ratio at this valuation date.
        ExclusionUnmatched "exclusion_unmatched" =>
            "Nothing, if you are valuing a date before the one excluded. Otherwise check its \
             origin and date.",
    }

    topic "Checks and the previous run"
    "A [check](scheduling.md#checks) warns, or with `action: stop` publishes nothing. When the \
     change is real, `runoff run --accept CODE` publishes with a warning. The last two codes are \
     warnings about the [analysis of change](review.md#analysis-of-change)."
    {
        /// The source's latest payment or cell is more than `days` before the valuation date.
        StaleData "stale_data" =>
            "Refresh the extract, or value an earlier date.",

        /// A line's rows have fallen by more than `share` since the last run.
        FallInRows "fall_in_rows" =>
            "Look for missing files, a cut-off export or a new filter.",

        /// A line's paid amount has fallen by more than `share` since the last run.
        FallInPaid "fall_in_paid" =>
            "Compare `reconciliation` with the ledger, to tell missing payments from real \
             recoveries.",

        /// A line of the last run has no triangle.
        VanishedLine "vanished_line" =>
            "Check whether it was renamed, filtered out or left out of the extract.",

        /// A cell of the last run has changed by more than `share` of its cumulative.
        RestatedCell "restated_cell" =>
            "Find the backdated or recoded transactions. Their effect counts as experience.",

        /// The headline reserve of a line or the portfolio has moved by more than `share` since the
        /// last run, or has lost its total.
        ReserveMove "reserve_move" =>
            "Read `analysis_of_change` and `actual_vs_expected` for the cause, and `fits` for a \
             lost total.",

        /// The previous valuation had other origins, ages or segments, or settings that cannot be
        /// read. So there is no analysis of change. Or the headline has none for a segment, because
        /// it lacks a reserve at one of the two dates.
        NoAnalysisOfChange "no_analysis_of_change" =>
            "To have one, run the previous date again with today's settings. If that date is \
             booked, book the new run with `--replace`.",

        /// The run is to be compared with the last booked one, and no earlier valuation is booked.
        /// So there is no analysis of change.
        NothingBooked "nothing_booked" =>
            "Book the opening date and run again, or pass `--compare-with DATE`.",

        /// The previous valuation had another headline. Today's opens from that one's reserve, and
        /// the switch counts as changed assumptions.
        HeadlineChanged "headline_changed" =>
            "Nothing, if the switch is meant. `runoff diff` on the two pipelines shows it by line.",

        /// The headline has no reserve for a segment, and so none for its line or the portfolio.
        /// `runoff book` refuses the run. If the headline is named or a blend, the run exits with 1.
        HeadlineMissing "headline_missing" =>
            "Read the reason in `fits`. Mend it with an override, or name another `headline`.",

        /// The previous valuation had other columns, filters, origins, query or caps. The effect
        /// counts as experience, and not as a change of assumptions.
        SourceSettingsChanged "source_settings_changed" =>
            "Measure it with `runoff diff` on the two pipelines.",

        /// The opening reserve came from an older version of the model's method, or of discounting. The effect of the
        /// new method counts as experience in the analysis of change.
        MethodChanged "method_changed" =>
            "To measure it, run the opening date again into another output, and compare. See \
             [upgrading](upgrading.md).",
    }

    topic "Link ratios and factors"
    "Any model that [selects factors](factors.md) can give these. They are warnings, unless they \
     say otherwise."
    {
        /// Skipped: the triangle has losses, but no usable link ratio and no set factor.
        NoLinkRatios "no_link_ratios" =>
            "Give `factors.set`, merge the segment with another, or use a `blend`, which can \
             borrow a pattern.",

        /// Nothing covers some ages, so their factor is taken as 1. In `sherman_runoff`, the mature
        /// origins have no losses, so the tail factor is 1.
        DevelopmentAssumed "development_assumed" =>
            "If losses do develop there, give `factors.set` or a `tail`.",

        /// Some origins lack cumulatives between two that they have, as when year-end diagonals are
        /// followed by one at mid-year. Those are interpolated along the triangle's own pattern.
        CumulativesInterpolated "cumulatives_interpolated" =>
            "Nothing, for a short last diagonal. If cells are missing by mistake, supply them.",

        /// `factors.recency` or `factors.credibility` is set, and this model takes neither.
        WeightsNotUsed "weights_not_used" =>
            "Move the setting into the blocks of the [models that take it](factors.md#recency-and-credibility).",

        /// A setting in `factors` is in force, and this model does not use it.
        FactorsNotUsed "factors_not_used" =>
            "Move it into the blocks of the [models that take it](factors.md#what-each-model-takes). \
             To leave link ratios out of this model, name them in `factors.exclude`.",

        /// Every link ratio of a step is outside `factors.min_ratio` and `factors.max_ratio`, so all
        /// of them count.
        BoundsNotApplied "bounds_not_applied" =>
            "Give those ages [bounds of their own](factors.md#settings-by-age), or a set factor.",

        /// Link ratios from a cumulative of zero are left out, so the averages miss the losses that
        /// followed.
        ZeroCumulative "zero_cumulative" =>
            "If there are many, use a coarser `calendar`, larger segments, or a model that uses \
             premium.",

        /// Link ratios from a negative cumulative are left out.
        NegativeCumulative "negative_cumulative" =>
            "Look for recoveries whose payments are missing, or are in another origin or segment.",

        /// Link ratios of zero or less are left out, because a geometric average cannot take them.
        RatioNotPositive "ratio_not_positive" =>
            "Check those cells. Another `factors.average` counts them, in a model that allows one.",

        /// An open origin has no losses to date, so factors project nothing for it.
        ZeroLatest "zero_latest" =>
            "If it has exposure, use `bornhuetter_ferguson` or `cape_cod`.",

        /// An open origin's losses to date are negative, and factors multiply them. `heyer` is
        /// skipped.
        NegativeLatest "negative_latest" =>
            "Check the recoveries. If they are real, use `bornhuetter_ferguson` or `cape_cod`.",

        /// A factor is zero or less, which wipes out or reverses every origin that passes it.
        /// Models that cannot work with one, such as `cape_cod` and the bootstrap, are skipped.
        FactorNotPositive "factor_not_positive" =>
            "Exclude the link ratios that cause it.",

        /// An average rests on under 1% of the losses that it is applied to, per origin.
        ThinLinkRatios "thin_link_ratios" =>
            "Review that factor, and replace it in `factors.set` if it is not credible.",

        /// The first step has no data, so the first set factor is extrapolated to a younger age.
        /// That can be far out.
        SetFactorsCarriedBack "set_factors_carried_back" =>
            "Add a set factor that starts at the younger age.",

        /// Some set factors have no effect: they lie past the horizon or the start of the tail, or
        /// this model does not use them at those ages.
        SetFactorsUnused "set_factors_unused" =>
            "Raise `horizon_months` or the tail's `from_age`. For factors within the data, use \
             `chain_ladder` or `mack`.",

        /// Variances are measured without the high and low link ratios, so the range is too narrow.
        VarianceTrimmed "variance_trimmed" =>
            "Take the range from a model without `drop_high`, `drop_low` and bounds on ratios.",
    }

    topic "Curves and tails"
    "These come from a [tail](factors.md#tail), or from the curve of \
     [`sherman`](models/sherman.md)."
    {
        /// The tail is not applied, because it starts at or past the horizon.
        TailPastHorizon "tail_past_horizon" =>
            "Raise or remove `horizon_months`, or raise the tail's `to_age`.",

        /// The curve has no finite limit, so the tail depends on where it is cut. A `tail` with no
        /// stated end skips the fit.
        TailDiverges "tail_diverges" =>
            "Choose that age with care, as `to_age` or `horizon_months`, or use a curve that has a \
             limit.",

        /// The curve more than doubles losses past the data. In `heyer`, over a quarter of the
        /// expected development lies past the data.
        LargeTail "large_tail" =>
            "Compare it with a benchmark, and end it sooner or give a tail factor if it is not \
             credible.",

        /// The curve is fitted without the factors of 1 or less, so it may overstate development.
        FactorsNotFitted "factors_not_fitted" =>
            "Set `smoothing`, or end the fit before them with `fit_to`.",

        /// The tail's curve is fitted without the factors of 1 or less, so it may overstate the
        /// tail.
        TailFactorsNotFitted "tail_factors_not_fitted" =>
            "Set the tail's `smoothing`, or give the tail as a factor.",

        /// The curve has three parameters and only three factors, so nothing tests its fit.
        OffsetFromFewFactors "offset_from_few_factors" =>
            "Give `offset` as a number, or fit more ages.",

        /// The search for the curve ended on the limit of a parameter.
        OptimiserOnBound "optimiser_on_bound" =>
            "Compare the fitted factors with the observed. Give `offset` as a number, or try \
             another `curve`.",

        /// The search for the curve did not converge, so it may not be the best fit.
        OptimiserNotConverged "optimiser_not_converged" =>
            "Compare the fitted factors with the observed. Give `offset` as a number, or try \
             another `curve`.",

        /// Skipped: the ages fitted have too few factors above 1 for the curve.
        TooFewFactors "too_few_factors" =>
            "Widen `fit_from` and `fit_to`, or set `smoothing`. For a line with no development \
             left, give `tail: 1` in an override.",

        /// Skipped: the fitted factors do not fall towards 1 with age.
        CurveDoesNotDecay "curve_does_not_decay" =>
            "Fit other ages, exclude the link ratios that cause it, or give the tail as a factor.",

        /// Skipped: the curve is not defined at some age that is fitted or projected.
        CurveUndefined "curve_undefined" =>
            "Raise `fit_from` or `offset`, or try another `curve`.",

        /// Skipped: the curve multiplies losses by more than a million.
        CurveExplodes "curve_explodes" =>
            "End it sooner, or choose another.",
    }

    topic "Warnings about a reserve"
    "Models of any method can give these. See [what a reserve \
     is](models/README.md#what-a-reserve-is)."
    {
        /// The projection stops while losses are still developing, so the reserve is likely to be
        /// too low.
        DevelopmentPastHorizon "development_past_horizon" =>
            "Give a `tail`, or a later `horizon_months` for a model that extrapolates.",

        /// The reserve is below -1% of the amount paid: it expects net recoveries.
        NegativeReserve "negative_reserve" =>
            "Check that recoveries are expected. If not, review the factors below 1.",

        /// Some origins' latest cells are older than the valuation date, so their reserves include
        /// what was paid in between.
        StaleOrigins "stale_origins" =>
            "Supply the missing cells, or leave closed origins out with `origins.from`.",

        /// An origin's reserve is negative once losses yet to occur are left out, so its losses may
        /// not be spread evenly over the period.
        UnevenEarning "uneven_earning" =>
            "Use quarterly or monthly origins.",

        /// The 99.5% point is above the median by more than ten times the median, and ten times the
        /// gap between the quartiles. A blend leaves the model out.
        AbsurdTail "absurd_tail" =>
            "Do not use the range. The message names a cause or a remedy for the model.",

        /// The model expects over twice the chain ladder's development, and the gap is over 1% of
        /// the losses to date.
        FarAboveChainLadder "far_above_chain_ladder" =>
            "Find out why before you rely on either. Look for a poor fit, or a change in case \
             reserving or settlement.",

        /// The model expects under half the chain ladder's development, and the gap is over 1% of
        /// the losses to date.
        FarBelowChainLadder "far_below_chain_ladder" =>
            "Find out why before you rely on either. Look for a poor fit, or a change in case \
             reserving or settlement.",

        /// The sampler missed its targets, or the search stopped short of the best fit. A blend
        /// leaves the model out.
        NotConverged "not_converged" =>
            "Do not rely on the fit. For `schmid`, raise `sampler.max_iterations`; for `heyer`, \
             hold `drift_gamma` and `variance_gamma`; otherwise try a coarser `calendar`.",
    }

    topic "Skips and failures of several models"
    "The model has no result for the segment, and so no total for its line or the portfolio. Other \
     fits go on. See [status](models/README.md#status)."
    {
        /// The triangle's ages are not all one development period apart, which the model needs.
        AgesOffGrid "ages_off_grid" =>
            "If they are regular, set `calendar.development`. If not, use `heyer` or `sherman`.",

        /// Some origins' losses to date are unknown, because earlier cells are.
        UnknownCumulatives "unknown_cumulatives" =>
            "Leave those origins out with `origins.from`, or use `odp_bootstrap` or `schmid`, \
             which fit increments.",

        /// The model needs premium, and an origin's is missing or negative.
        NoPremium "no_premium" =>
            "Supply premium for every origin. `only_with: premium` leaves the model out of a \
             pipeline that has none.",

        /// The model needs reported losses, and the source has none.
        NoReportedLosses "no_reported_losses" =>
            "Map `source.columns.reported`, or give the model `only_with: reported`.",

        /// The model builds on an earlier one, which has no result for this segment.
        InputMissing "input_missing" =>
            "See that model's reason in `fits`.",

        /// There are too few usable link ratios to measure a variance, or to fit the model's terms.
        TooFewLinkRatios "too_few_link_ratios" =>
            "Use larger segments or a point method, or leave fewer ratios out. A `blend` can \
             borrow a pattern.",

        /// The model takes logarithms, and a cumulative is zero or less. It is a warning where the
        /// model could leave those cells out.
        NonPositiveCumulative "non_positive_cumulative" =>
            "For Angus's, Hayne's and Heyer's models, set `non_positive: leave_out`. If there are \
             many such cells, use a coarser `calendar`.",

        /// The range is too wide to be a number.
        RangeOverflows "range_overflows" =>
            "Use a coarser `calendar` or another model, or exclude the wildest link ratios.",

        /// The triangle is past the size that `odp_bootstrap` or `changing_settlement` takes.
        TooLarge "too_large" =>
            "Use a coarser `calendar`, or fewer origins.",

        /// The simulation would hold too many values in memory at once.
        TooManyDraws "too_many_draws" =>
            "Lower `ranges.draws` to the number in the message.",

        /// Failed: the model gave a value that is not a finite number. The run exits with 1.
        NotFinite "not_finite" =>
            "This is a fault in runoff. Report it with the triangle, and use another model \
             meanwhile.",

        /// Failed: the model stopped on an internal error. The run exits with 1.
        Panic "panic" =>
            "This is a fault in runoff. Report it with the message and the triangle, and use \
             another model meanwhile.",
    }

    topic "`blend`"
    "These are warnings, unless they say otherwise. See [`blend`](models/blend.md)."
    {
        /// Some members could not be used and the others took their weight, so the range may be too
        /// narrow.
        MembersLeftOut "members_left_out" =>
            "The message gives each one's reason. Mend that, or review the range.",

        /// None of the models in the blend's `of` could be used, so it uses its own projections. If
        /// those fail too, it is skipped.
        NoMembers "no_members" =>
            "See the members' reasons in `fits`.",

        /// The segment's line has no development at all, so it takes the portfolio's pattern. Or
        /// the segment is too thin for the models in `of`, so it takes the blend's own projections.
        PatternBorrowed "pattern_borrowed" =>
            "Check that the pattern suits the segment. If not, name a line that is like it in \
             `borrow`, or give `factors.set`.",

        /// The pattern rests on little data, so the reserve is rough. Either its error alone is over
        /// 40% of the reserve, or under two years of payments are known.
        ThinPattern "thin_pattern" =>
            "Name a larger line in `borrow`, merge the segment with one like it, or give `factors.set`.",

        /// The case reserves that will be open at the oldest age are more than your factors give
        /// after it. A tail takes their place, so the reserve may be too low. Set factors alone do
        /// not: the reserve then holds the case reserves.
        TailBelowCaseReserves "tail_below_case_reserves" =>
            "Raise the tail, or remove it so that the case reserves are held.",
    }

    topic "A selection"
    "See [`selected`](models/selected.md). It also passes on the warnings of the models that it takes."
    {
        /// One manual ultimate applies to several segments, each of which gets the whole amount.
        ManualFigureRepeated "manual_figure_repeated" =>
            "Move the rule into an override for the line and segment that it is meant for.",

        /// Payments to date are above a manual ultimate, so that origin's reserve is negative.
        ManualUltimatePassed "manual_ultimate_passed" =>
            "Revise the figure or remove the rule, unless you expect a recovery.",

        /// A rule names an origin that the segment does not have at this valuation date.
        RuleUnmatched "rule_unmatched" =>
            "Correct the origin, or move the rule into an override for the segment that has it.",

        /// The model in `range` has no result, has no range, or is of another layer. The selection
        /// has its reserve, but neither it nor its totals have a range.
        RangeMissing "range_missing" =>
            "Name a model that has a range for every segment, such as `blend`.",

        /// The models that the selection takes are of different layers.
        LayersDiffer "layers_differ" =>
            "Give them the same `layer`.",
    }

    topic "`mack`"
    "See [`mack`](models/mack.md)."
    {
        /// Steps before the last have one link ratio each, so their variances come from
        /// `last_variance` and are not measured.
        VarianceExtrapolated "variance_extrapolated" =>
            "Treat the range as rough, and see how far it moves with another `last_variance`.",
    }

    topic "`odp_bootstrap`"
    "See [`odp_bootstrap`](models/odp_bootstrap.md)."
    {
        /// Over 1% of the pseudo triangles had no usable factors, and were drawn again. Over 75%
        /// skips the fit.
        DegenerateDraws "degenerate_draws" =>
            "The data is too thin for a reliable range. Use larger segments or a coarser \
             `calendar`.",

        /// Skipped: the known increments leave no residual to resample.
        TooFewCells "too_few_cells" =>
            "Supply more origins or ages, or use a point method.",

        /// Skipped: the known increments are too few to stand in for the unknown ones.
        UnknownCells "unknown_cells" =>
            "Supply the cells that the message names, or leave their origins out with \
             `origins.from`.",

        /// Skipped: the model in `of` has a range of its own, builds on other models, or is of
        /// another `layer`.
        NotAPointMethod "not_a_point_method" =>
            "Name a point method of the same layer, such as `sherman` or `cape_cod`.",
    }

    topic "`bornhuetter_ferguson` and `cape_cod`"
    "See [their page](models/expected_losses.md)."
    {
        /// Some origins have losses and a premium of zero, so nothing more is expected of them.
        ZeroPremium "zero_premium" =>
            "Correct their premium.",
    }

    topic "`changing_settlement`"
    "See [`changing_settlement`](models/changing_settlement.md)."
    {
        /// Skipped: the cells do not pin down the model's terms.
        NotIdentified "not_identified" =>
            "Use larger segments, a coarser `calendar` or another model.",
    }

    topic "`reported_to_paid`"
    "See [`reported_to_paid`](models/reported_to_paid.md)."
    {
        /// Skipped: paid losses are over 1.25 times reported losses, or their ratio is not above
        /// zero.
        PaidAndReportedDisagree "paid_and_reported_disagree" =>
            "Check that `reported` holds payments plus case reserves, and not case reserves alone.",
    }

    topic "`angus_regression`"
    "See [Angus's models](models/angus.md)."
    {
        /// Skipped: the link ratios cannot tell the regression's terms apart.
        TermsNotIdentified "terms_not_identified" =>
            "List fewer `terms`.",

        /// The horizon is past the data and some terms do not die out, so the reserve keeps moving
        /// however far the horizon is set.
        TailDoesNotDecay "tail_does_not_decay" =>
            "List `terms` without those that the message names.",
    }

    topic "`hayne`"
    "See [`hayne`](models/hayne.md)."
    {
        /// Skipped: an origin lacks an earlier link ratio that the correlated steps need.
        CorrelatedStepsIncomplete "correlated_steps_incomplete" =>
            "Lower `correlated_steps`, or stop leaving that ratio out.",

        /// Skipped: a step's link ratios are too few or too alike to regress on the steps before
        /// it.
        CorrelatedStepsNotIdentified "correlated_steps_not_identified" =>
            "Lower `correlated_steps`.",
    }

    topic "`heyer`"
    "See [`heyer`](models/heyer.md)."
    {
        /// An origin is younger than every link ratio, so the curves are extended back to its age.
        DevelopmentExtrapolated "development_extrapolated" =>
            "Compare that origin's reserve with one from premium.",

        /// The variance curve was held at its limit. The curves fit badly, and the mean and range
        /// may be too high.
        VarianceCapped "variance_capped" =>
            "Try another `variance_family`, hold `variance_gamma`, or use another model.",

        /// Skipped: the horizon is past the data, and the drift dies away too slowly to have a
        /// finite tail.
        DivergentTail "divergent_tail" =>
            "Lower `horizon_months`, or set `drift_family` or `drift_gamma`.",

        /// Skipped: the fitted curves give a factor too large to compute.
        FactorTooLarge "factor_too_large" =>
            "Use a coarser `calendar`, or end `origins` before the origin that the message names.",
    }

    topic "`schmid`"
    "See [`schmid`](models/schmid.md)."
    {
        /// Negative increments are not fitted or projected, so the reserve is before future
        /// recoveries.
        NegativeIncrements "negative_increments" =>
            "If the amount in the message is material, estimate recoveries separately.",

        /// Every cell of some origins is zero, so they are taken to have no business and no
        /// reserve.
        EmptyOrigins "empty_origins" =>
            "Check that they had no exposure. If they had, reserve them from premium.",

        /// Some origins have no positive increment, so they take the level of their neighbours.
        OriginsWithoutPayments "origins_without_payments" =>
            "Check that their exposure is like their neighbours'.",

        /// Payments at the limit make over a quarter of the expected payments, so the reserve rests
        /// on `payment_limit`.
        LimitMaterial "limit_material" =>
            "See how far the reserve moves with another limit, and compare it with other models.",

        /// There is over a 5% chance that payments are not falling at the last age, and that slope
        /// is carried on to the horizon.
        DecayDoubtful "decay_doubtful" =>
            "Set `late_decay` or `inflation`, or a nearer horizon.",

        /// Calendar effects vary by more than their prior allows, so the range may be too narrow.
        CalendarScaleBounded "calendar_scale_bounded" =>
            "Look for a shock in one calendar period, and give `inflation` if prices explain it.",

        /// The price index ends before the last whole year, so inflation since then is its
        /// forecast.
        IndexOutOfDate "index_out_of_date" =>
            "Add the missing years to the index.",

        /// Some `knots` are left out, because no payments lie on one side of them.
        KnotsOutsideData "knots_outside_data" =>
            "Move or remove them.",

        /// Skipped: there are under 10 positive increments, or they lie in under 3 origins or ages.
        TooFewPayments "too_few_payments" =>
            "Use larger segments or another model.",

        /// Skipped: it is more likely than not that payments are not falling at the last age, and
        /// that slope would be carried on to the horizon.
        NoDecay "no_decay" =>
            "Set `late_decay` or `inflation`, or a nearer horizon.",

        /// Skipped: the last payment is before 24 months, where the rates of `late_decay` begin.
        TooYoungForLateDecay "too_young_for_late_decay" =>
            "Remove `late_decay` for this segment.",

        /// Skipped: the price index starts too late for the triangle, or has under 10 years that
        /// ended by the valuation date.
        IndexTooShort "index_too_short" =>
            "Extend it back, or give `inflation` as a rate.",

        /// Skipped: `structural_break` ends before it starts, or has too few payments on one side.
        BreakOutsideData "break_outside_data" =>
            "Move the break, or remove it for this segment.",

        /// Skipped: a setting names an origin that is not a period of the pipeline's calendar.
        UnknownOrigin "unknown_origin" =>
            "Write it as the [calendar](calendar.md#origins) labels it.",

        /// Skipped: the triangle has over 240 origins, ages or diagonals, or over 100,000 future
        /// cells.
        TriangleTooLarge "triangle_too_large" =>
            "Use a coarser `calendar`, fewer origins or a nearer horizon.",
    }

    topic "`sherman`"
    "See [`sherman`](models/sherman.md), and also [curves and tails](#curves-and-tails)."
    {
        /// Over the observed ages, the selected development is more than 25% from the averages'.
        CurveMisfit "curve_misfit" =>
            "Try `offset: fit`, other ages to fit, or `selection: observed`.",

        /// Losses have stopped developing and give too few factors for a curve, so the averages are
        /// used.
        CurveNotFitted "curve_not_fitted" =>
            "Nothing, unless you expect later development. Then give a `tail`.",

        /// No link ratio covers some observed ages, so the curve alone gives their development.
        CurveWithoutData "curve_without_data" =>
            "Review those factors, and replace them in `factors.set` if you know better.",

        /// An origin is younger than every factor, so the curve is carried back to it and its
        /// reserve is a guess.
        CurveCarriedBack "curve_carried_back" =>
            "Give the young ages in `factors.set`.",

        /// For some origins the trend takes the curve's a or b to zero or less, so the pooled curve
        /// is used.
        TrendOutOfRange "trend_out_of_range" =>
            "Try another `origin_group_years`, or remove it.",

        /// For some origins the trend takes the curve's b to 1 or less, so their development has no
        /// finite limit.
        OriginCurveDiverges "origin_curve_diverges" =>
            "Choose `horizon_months` with care, or remove `origin_group_years`.",

        /// Factors are not split into shorter periods: the triangle is as fine already, or no
        /// falling curve fits. The reserve is not affected.
        NotSplit "not_split" =>
            "Choose a shorter period in `split`, or remove it.",

        /// Factors for an accident quarter could not be derived. The reserve is not affected.
        NoAccidentQuarters "no_accident_quarters" =>
            "See the cause in the message, or remove `accident_quarters`.",

        /// Skipped: an origin is younger than every factor, and the curve is too steep to carry
        /// back to it.
        CurveTooSteep "curve_too_steep" =>
            "Give those ages in `factors.set`, or end `origins` sooner.",

        /// Skipped: a trend needs two groups of origins, each with three falling factors above 1.
        TooFewOriginGroups "too_few_origin_groups" =>
            "Change `origin_group_years`, or remove it.",

        /// Skipped: the industry's factors cover none of the steps fitted.
        NoIndustryOverlap "no_industry_overlap" =>
            "Give `industry` factors for those ages, or change `fit_from` and `fit_to`.",

        /// Skipped: on average, the segment's losses do not develop upward as the industry's do.
        IndustryRatioNotPositive "industry_ratio_not_positive" =>
            "Remove `industry` for this segment, or try `average: median` in it.",
    }

    topic "`sherman_runoff`"
    "See [`sherman_runoff`](models/sherman_runoff.md)."
    {
        /// The runoff ratios of the oldest ages keep rising, so the reserve may be only a lower
        /// bound.
        RunoffRatioRising "runoff_ratio_rising" =>
            "Select a higher `ratio`, or compare it with a model of paid losses.",

        /// The runoff ratios of the oldest ages have not settled.
        RunoffRatioUnstable "runoff_ratio_unstable" =>
            "Read them in `parameters`, and select a `ratio`.",

        /// Case reserves fall by under 5% a year at the ages fitted, so the runoff ratio is
        /// unreliable.
        RunoffRatioThin "runoff_ratio_thin" =>
            "Set `ratio`, or an earlier `fit_from`.",

        /// Skipped: at the ages fitted, case reserves do not fall or payments are negative, which
        /// gives no runoff ratio.
        RunoffRatioUndefined "runoff_ratio_undefined" =>
            "Set `ratio`, or an earlier `fit_from`.",

        /// Skipped: the mature origins' losses are not positive, at `from_age` or at ultimate, so
        /// they give no tail factor.
        TailNotPositive "tail_not_positive" =>
            "Check those origins, or set an earlier `from_age`.",

        /// Skipped: case reserves run off past the oldest age, and the horizon is not past it.
        HorizonWithinData "horizon_within_data" =>
            "Raise or remove `horizon_months`.",
    }

    topic "`sum_of_layers`"
    "See [`sum_of_layers`](models/sum_of_layers.md)."
    {
        /// One of the two models that are added has warnings.
        InputWarning "input_warning" =>
            "Read that model's rows in `warnings`.",

        /// Skipped: `of` does not name a model of capped losses and then one of the excess.
        NotTwoLayers "not_two_layers" =>
            "Put the capped model first, and give the second `layer: excess`.",
    }

    topic "Backtest"
    "These are the reasons for the status `unscored` in `backtests`. See [backtest](backtest.md)."
    {
        /// An origin was not fully earned at the date, and its later payments mix earlier losses
        /// with later ones.
        OriginNotEarned "origin_not_earned" =>
            "Set `origins.to`, or test at the end of an origin period.",

        /// The data does not show what every origin went on to pay, up to a later age.
        NoOutcome "no_outcome" =>
            "Choose an earlier `--as-of`, or supply the later cells.",
    }
}
