# yaml-language-server: $schema=../../config/pipeline.schema.json
# Angus (1994), section 3.2: the US Navy's workers' compensation costs.
# In `projections`, the 1993 cohort at 384 months has the median and 95% interval of Table 3.5.
version: 1
name: angus
unit: thousands of USD
source:
  kind: cells
  basis: cumulative
  path: data/angus_table_3_2.csv
  columns: {origin: origin, age: age, paid: value}
models:
  - {method: angus_regression, terms: paper}
  - {method: angus_regression, name: angus_best_subset}
  - method: angus_geometric
ranges: {interval: 0.95}
output: {path: ../../out/angus}
