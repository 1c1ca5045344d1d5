# yaml-language-server: $schema=../../config/pipeline.schema.json
# Sherman (1984), section I: six curves through Wausau's paid factors, each carried to 80 years. He
# gives only the factors, so the losses start from 1,000,000. The comparison is in `parameters`.
version: 1
name: sherman_rivals

source:
  kind: cells
  basis: cumulative
  path: data/sherman_wausau.csv
  columns: {origin: origin, age: age, paid: paid}

horizon_months: 960
models:
  - {method: sherman, name: inverse_power, offset: -1, rivals: true}
  - {method: chain_ladder, name: mcclenahan, tail: {curve: mcclenahan}}
  - {method: chain_ladder, name: geometric, tail: {curve: geometric}}
  - {method: chain_ladder, name: exponential, tail: {curve: exponential}}
  - {method: chain_ladder, name: lognormal, tail: {curve: lognormal}}
  - {method: chain_ladder, name: logarithmic, tail: {curve: logarithmic}}

output:
  path: ../../out/sherman_rivals
