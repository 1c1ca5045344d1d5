# yaml-language-server: $schema=../../config/pipeline.schema.json
# Sherman (1984), section VIII: evaluations in July 1980, November 1981 and April 1982.
# The losses are incurred. The paper gives no payments, so they stand in the `paid` column.
version: 1
name: sherman_odd_dates
unit: thousands of USD

source:
  kind: cells
  basis: cumulative
  path: data/sherman_odd_dates.csv
  columns: {origin: origin, age: age, paid: losses}

models:
  - {method: sherman, name: iterated}
  - {method: sherman, name: direct, off_grid: direct}

output:
  path: ../../out/sherman_odd_dates
