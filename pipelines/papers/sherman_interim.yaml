# yaml-language-server: $schema=../../config/pipeline.schema.json
# Sherman (1984), section VII: year ends, then a diagonal at 30 June 1983.
# The losses are incurred. The paper gives no payments, so they stand in the `paid` column.
version: 1
name: sherman_interim
unit: thousands of USD

source:
  kind: cells
  basis: cumulative
  path: data/sherman_interim.csv
  columns: {origin: origin, age: age, paid: losses}

factors: {average: simple}
models: [sherman]

output:
  path: ../../out/sherman_interim
