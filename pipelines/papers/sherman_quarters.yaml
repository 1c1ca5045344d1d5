# yaml-language-server: $schema=../../config/pipeline.schema.json
# Sherman (1984), sections VI and IX: quarterly factors from annual ones. They are in `factors`.
version: 1
name: sherman_quarters
unit: USD

source:
  kind: cells
  basis: cumulative
  path: data/sherman_quarters.csv
  columns: {origin: origin, age: age, paid: losses}

models:
  - {method: sherman, split: {into: quarter}, accident_quarters: true}

output:
  path: ../../out/sherman_quarters
