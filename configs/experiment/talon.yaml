# @package _global_
# beamtrail drives +experiment=talon: one drive with a Talon AD7200's sectors; name their folder with codebook=
# The Talon is a 60 GHz radio, and these routes were traced at 28 GHz: it shows the beams' shapes alone.
routes: ${shipped:data/test/etoile-hard.npz}
count: 100
studies: [radio]
codebook: talon-sector-patterns/precise_measurements/*planar*
bs_array: 8x4
ue_array: 1x1
