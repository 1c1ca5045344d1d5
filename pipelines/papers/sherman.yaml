# yaml-language-server: $schema=../../config/pipeline.schema.json
# Sherman (1984), Exhibits 1 and 3: accident year 1978 carried from 4 years to 15. The ultimates are
# 15,534,151 from incurred losses and 15,425,525 from paid. He prints 15,536,445 and 15,427,261,
# from rounded logarithms.
version: 1
name: sherman
unit: USD

source:
  kind: cells
  basis: cumulative
  path: data/sherman_auto_injury.csv
  columns: {origin: origin, age: age, paid: paid, reported: reported}

horizon_months: 180
models:
  - {method: sherman, name: exhibit_1_incurred, measure: reported}
  - {method: sherman, name: exhibit_3_paid}

output:
  path: ../../out/sherman
