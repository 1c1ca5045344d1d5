# yaml-language-server: $schema=../config/pipeline.schema.json
# 200 US insurers' real triangles, as they stood at the end of 1997. See data/README.md.
version: 1
name: schedule_p
unit: thousands of USD
valuation_date: 1997-12-31

source:
  kind: cells
  basis: cumulative
  path: data/schedule_p_1988_panel.parquet
  columns:
    line: line
    origin: origin
    age: age
    paid: paid
    reported: reported
    premium: premium
segment_by: [company]

models: standard

output:
  path: ../out/schedule_p
