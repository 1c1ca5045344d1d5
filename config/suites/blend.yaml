# yaml-language-server: $schema=../suite.schema.json
# The standard suite's blend, with three models to compare it with.
models:
  - method: mack
  - method: changing_settlement
  - {method: reported_to_paid, only_with: reported}
  - method: blend
