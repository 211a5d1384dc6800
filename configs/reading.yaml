# How to read a source of routes. Other commands include these options.
source_format: auto  # TEXT auto, table, beamtrail, deepmimo, insite or nist
columns: {}  # MAP a table's own headings, as in columns.gain_db=Power
encoding: null  # TEXT a table's code page, such as cp1251; by default it is detected
mend: []  # LIST slips of convention to undo, such as radians, elevation, reversed_aoa or padding; the error that finds one names it
gain_offset_db: 0.0  # NUMBER added to every gain: -30 takes dBm to dBW
carrier_ghz: null  # NUMBER the source's frequency, where it gives none or a wrong one
physics: refuse  # TEXT refuse or warn, when direct paths disagree with the positions
nodes: []  # LIST NIST Q-D: the numbers of the BS and the terminal, as in [0,1]; a grid: the BSs or the receiver set to read
polyline: null  # FILE a route over a grid of receivers: corners in metres, as in [[0,0],[30,5]], or a table with x, y and optionally route
grid_routes: 0  # COUNT or draw this many routes on the grid
grid_length: 30.0  # NUMBER their length in metres
grid_seed: 0  # COUNT the same seed draws the same routes
grid_distance: null  # NUMBER most metres from a route to a receiver; by default the grid's step
