# Look up the region and the candidate beams of positions.
#
# Positions have the columns route, x and y, or lat and lon for a plan from a map or from GPS.
# With a time_s column, progress along the route is tracked from the earlier rows; a terminal column
# tells terminals apart. The output has one row for each beam, with rank 1 the best.
plan: plan.json  # FILE the plan, from partition or survey
positions: null  # FILE the table of positions
out: null  # OUT where to write the table; by default it is printed
track: true  # BOOL use time_s, if the table has it
gps_sigma: null  # NUMBER error of a fix in metres on each axis; by default the plan's location_sigma, or 2.04
off_route_m: null  # NUMBER a fix further than this from the route is off route; by default 5 gps_sigma, and at least 10
keep: []  # LIST further columns to copy to the output, as [id,speed]
columns: {}  # MAP the file's own headings, as columns.x=Easting
encoding: null  # TEXT the file's code page, if it is not Unicode
