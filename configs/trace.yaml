# Trace routes in a scene with Sionna RT.
#
# On a map of your own: scene=area.osm routes=drive.gpx bs=[LAT,LON,HEIGHT]
# A route that cannot be traced is named in a warning and left out.
# An interrupted run goes on from where it stopped when it is started again.
defaults: [site, _self_]
scene: munich  # FILE munich, san_francisco, etoile, florence, an OpenStreetMap export (.osm or .pbf), or a Mitsuba XML file
routes: 20  # FILE how many routes to draw (on a map, along its streets), or your own: GPX, GeoJSON or a table of positions
out: outputs/traces.npz  # OUT where to write: .npz is the binary format; .csv or .csv.gz is a paths table
columns: {}  # MAP other column names in a table of positions, such as {lat:Breite,lon:Länge}
encoding: null  # TEXT the code page of such a table, such as cp1252; by default it is detected
frequency_ghz: 28.0  # NUMBER carrier frequency
seed: 0  # COUNT the same seed draws the same routes
ray: null  # TEXT run on Ray: local, or the address of a cluster
