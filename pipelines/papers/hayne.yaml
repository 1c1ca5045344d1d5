# yaml-language-server: $schema=../../config/pipeline.schema.json
# Hayne (1985): the hypothetical triangle of Exhibit 4.
# `parameters` has Exhibits 4 to 6, and `factors` has Exhibit 7, for the first two models.
version: 1
name: hayne
source:
  kind: cells
  basis: cumulative
  path: data/hayne_exhibit_4.csv
  columns: {origin: origin, age: age, paid: value}
models:
  - {method: hayne, name: independent, parameter_risk: false, last_variance: zero}
  - {method: hayne, name: multivariate, parameter_risk: false, last_variance: zero, correlated_steps: 3}
  - method: hayne
output: {path: ../../out/hayne}
