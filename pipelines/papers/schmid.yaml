# yaml-language-server: $schema=../../config/pipeline.schema.json
# Schmid (2012), on simulated stand-ins for its two triangles, which are not public.
# tests/fixtures/schmid/README.md says how they were made.
version: 1
name: schmid
unit: USD

source:
  kind: cells
  basis: incremental
  path: data/schmid_sim_medical.csv
  columns: {origin: origin, age: age, paid: value}

models:
  # Section 3.2: a reform near 1990, and calendar effects around medical inflation. The rate is
  # that of 1985 to 2005 on average. The paper uses the index itself (US BLS series CUUR0000SAM):
  # save it as years and levels, and write `inflation: {index: medical_prices.csv}`.
  - method: schmid
    inflation: 0.054
    structural_break: {from: 1988, to: 1994}
    payment_probability: {prior_means: [1500, 0.1355]}

output:
  path: ../../out/schmid
