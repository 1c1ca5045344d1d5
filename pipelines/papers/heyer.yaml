# yaml-language-server: $schema=../../config/pipeline.schema.json
# Heyer (2001), Exhibit 1: paid losses of non-standard auto bodily injury, by accident quarter.
# The scanned figures were repaired by a language model: see tests/fixtures/heyer/README.md.
#
# `heyer` gives 79.8 million, and the paper's own likelihood 78.8 million. The paper prints 60.1
# million, because its exhibits do not follow its equations: see docs/models/heyer.md.
version: 1
name: heyer
unit: USD

source:
  kind: cells
  basis: cumulative
  path: data/heyer_paid.csv
  columns: {origin: origin, age: age, paid: value}
calendar: {origin: quarter}

models:
  - method: heyer
  - method: heyer
    name: heyer_diagonal
    likelihood: diagonal
  - method: chain_ladder

ranges:
  probabilities: [0.025, 0.05, 0.25, 0.5, 0.75, 0.95, 0.975]
  interval: 0.95

output:
  path: ../../out/heyer
