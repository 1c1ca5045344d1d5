# yaml-language-server: $schema=../../config/pipeline.schema.json
# Sherman (1984), section V and Exhibit 7. The selections are in `factors`.
# The losses are incurred. The paper gives no payments, so they stand in the `paid` column.
version: 1
name: sherman_credibility
unit: thousands of USD

source:
  kind: cells
  basis: cumulative
  path: data/sherman_credibility.csv
  columns: {origin: origin, age: age, paid: losses}

horizon_months: 120
factors: {average: simple}
models:
  - {method: sherman, name: exhibit_7, selection: credibility}
  - method: sherman
    name: with_industry
    selection: credibility
    industry:
      factors:
        - {from: 12, to: 24, factor: 1.483}
        - {from: 24, to: 36, factor: 1.167}
        - {from: 36, to: 48, factor: 1.094}
        - {from: 48, to: 60, factor: 1.046}
        - {from: 60, to: 72, factor: 1.033}
        - {from: 72, to: 84, factor: 1.028}
        - {from: 84, to: 96, factor: 1.019}
        - {from: 96, to: 108, factor: 1.012}
        - {from: 108, to: 120, factor: 1.009}

output:
  path: ../../out/sherman_credibility
