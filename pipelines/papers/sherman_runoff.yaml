# yaml-language-server: $schema=../../config/pipeline.schema.json
# Sherman (1984), section X: the two accident years whose payments he gives (Exhibits 9 and 11).
# The second's data end two years before the first's.
version: 1
name: sherman_runoff
unit: thousands of USD

source:
  kind: cells
  basis: cumulative
  path: data/sherman_runoff.csv
  columns: {line: line, origin: origin, age: age, paid: paid, reported: reported}

models: [sherman_runoff]
overrides:
  - {line: auto, models: {sherman_runoff: {ratio: 0.6}}}

output:
  path: ../../out/sherman_runoff
