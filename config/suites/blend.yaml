# yaml-language-server: $schema=../suite.schema.json
# The same blend as the standard suite's, with only the models that it needs.
models:
  - method: mack
  - method: changing_settlement
  - {method: reported_to_paid, only_with: reported}
  - method: blend
