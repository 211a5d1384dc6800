# @package _global_
# beamtrail drives +experiment=panels: one drive with 64 BS beams, 38.901 elements and a terminal of two panels
routes: ${shipped:data/test/etoile-hard.npz}
count: 100
studies: [radio]
codebook: ${shipped:data/beams-64.csv}
bs_element: tr38901
ue_element: tr38901
downtilt_deg: 10
ue_panels: 2
