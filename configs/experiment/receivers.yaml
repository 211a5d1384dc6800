# @package _global_
# beamtrail drives +experiment=receivers: one drive with each fault of a real receiver, on hard Paris routes
routes: ${shipped:data/test/etoile-hard.npz}
studies: [receivers]
count: 50
gps_sigma: 2.0
out: receivers.csv
