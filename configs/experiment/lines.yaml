# @package _global_
# beamtrail evaluate +experiment=lines: what each method learns from its trips, on all shipped Paris days
days:
  - ${shipped:data/test/lines}
  - ${shipped:data/test/days}
out: outputs/lines
