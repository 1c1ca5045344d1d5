# yaml-language-server: $schema=../suite.schema.json
# Mack's chain ladder on paid and on reported losses, side by side.
models:
  - method: mack
  - method: mack
    name: mack_reported
    measure: reported
