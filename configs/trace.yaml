# Trace routes in a scene with Sionna RT.
#
# An interrupted run goes on from where it stopped when it is started again.
scene: munich  # FILE munich, san_francisco, etoile, florence, or a Mitsuba XML file
routes: 20  # FILE how many routes to draw
out: outputs/traces.npz  # OUT where to write: .npz is the binary format; .csv or .csv.gz is a paths table
layout: street  # TEXT street: the BS 5 to 45 m to the side and up to 40 m along; beside: 10 m from the route's middle
length: [10, 20, 30, 30, 40, 50, 60, 80]  # LIST route length in metres, or lengths to take in turn
curved: 0.4  # NUMBER share of routes with a bend
spacing: 1.0  # NUMBER metres between points
bs_height: 6.0  # NUMBER metres above the ground
ue_height: 1.0  # NUMBER metres above the ground
frequency_ghz: 28.0  # NUMBER carrier frequency
depth: 3  # COUNT most interactions on a path
rays: 50000  # COUNT rays launched from the BS
keep_paths: 8  # COUNT strongest paths kept at each point
seed: 0  # COUNT the same seed draws the same routes
ray: null  # TEXT run on Ray: local, or the address of a cluster
