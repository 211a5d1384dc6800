# Guide a survey: say where to sweep next, take each result, and end with the plan.
#
# Start with route=FILE bs=[…] state=FILE and the goal; after that, state=FILE is enough.
# At a terminal it prompts. From a script, each call makes at most one entry and prints the next point:
#   beamtrail survey state=s.json point=14 result=sweep.csv
# Repeating a call is harmless, so after a crash simply run it again.
defaults: [planning, _self_]
state: survey.json  # FILE where the survey is kept
route: null  # FILE a table of positions, GPX or GeoJSON
bs: null  # LIST where the BS stands: [X,Y,Z], or [LAT,LON,HEIGHT] for a route in degrees
bs_az_deg: null  # NUMBER which way the BS faces, anticlockwise from +x or east (default: the route's centroid)
learn_facing: false  # BOOL take the BS's facing from the first sweep of powers, which must have line of sight
name: null  # TEXT which route, if the file has several
spacing: 1.0  # NUMBER metres between the points of a route in degrees
ue_height: 1.0  # NUMBER metres above the ground, if the route has no z
point: null  # COUNT the point that the result belongs to
result: null  # FILE a table of paths or of beam powers, or the word outage
at: null  # LIST where the sweep was taken, if off the spot: [X,Y], or [LAT,LON] for a route in degrees
unreachable: null  # COUNT a point that cannot be swept
undo: null  # ANY true takes back the last entry; a number, that point's
finish: false  # BOOL write the plan from the sweeps so far
out: plan.json  # OUT where the plan goes
prompt: null  # BOOL ask for results one after another (default: at a terminal, if no entry is given)
json: false  # BOOL print the next step as one line of JSON
adopt_model: false  # BOOL keep the sweeps and go on with a model other than the one that began the survey
columns: {}  # MAP the files' own headings, as columns.power_dbm=RSRP
encoding: null  # TEXT the files' code page, if they are not Unicode
