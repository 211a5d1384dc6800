# For the options and their defaults, run: beamtrail score --help
defaults:
  - score_schema
  - hydra_settings
  - _self_
