# For the options and their defaults, run: beamtrail export --help
defaults:
  - export_schema
  - hydra_settings
  - _self_
