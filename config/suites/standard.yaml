# yaml-language-server: $schema=../suite.schema.json
# The models that run when a pipeline names none. This file is compiled into the binary.
models:
  - method: chain_ladder
  - method: mack
