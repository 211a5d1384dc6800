# @package _global_
# beamtrail evaluate +experiment=paris: every preset and variation on the shipped test routes
out: outputs/paris
limit: 100000  # no sample: every route
variations: true
seed: 0
