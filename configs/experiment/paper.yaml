# @package _global_
# beamtrail evaluate +experiment=paper: the paper's figures, under its settings
routes: ${shipped:data/test/etoile-beside.npz}
length: 30
preset: paper
probes: 1
variations: false
examples: 20000
out: outputs/paper
