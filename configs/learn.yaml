# For the options and their defaults, run: beamtrail learn --help
defaults:
  - learn_schema
  - hydra_settings
  - _self_
