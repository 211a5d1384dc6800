# Choose where to sweep, and cut routes into regions with stored beams.
#
# Start with preset=recommended. With no routes it plans 24 shipped routes in Paris, which the
# model has never seen. With scene=area.osm routes=drive.gpx bs=[LAT,LON,HEIGHT] it needs no
# traces: it runs the ray tracer at just the points that it sweeps.
defaults: [planning, reading, site, _self_]
routes: null  # FILE traces in any known format; with scene=, the routes to follow or how many to draw
out: plan.json  # OUT the plan
picture: null  # OUT a .png, .pdf or .svg of the first routes (default: beside the plan)
draw: 3  # COUNT routes in the picture; 0 for none
geojson: null  # OUT also write the plan as GeoJSON, for routes from a map
scene: null  # FILE trace on demand in this scene, as for 'beamtrail trace'
seed: 0  # COUNT for simulated errors and drawn routes
ray: null  # TEXT run on Ray: local, or the address of a cluster
