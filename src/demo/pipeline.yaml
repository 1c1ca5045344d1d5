# Written by `runoff demo`, which keeps your edits while this line stays.
version: 1
name: demo
unit: USD
valuation_date: 2025-09-30

source:
  kind: payments
  path: payments.parquet
  columns:
    line: line_of_business
    origin_date: accident_date
    transaction_date: payment_date
    paid: amount
    reported: incurred_change
    claim: claim_id
segment_by: [region]
premium:
  path: premium.csv

models: standard
discount: {rate: 0.04}

overrides:
  # This line is still being paid at the oldest age in the data.
  - line: workers_compensation
    tail: 1.02

output:
  path: out
