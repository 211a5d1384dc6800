# Routes and ray tracing in a scene.
bs: null  # LIST [LAT,LON,HEIGHT] on a map, [X,Y,Z] in another scene, or several as [[…],[…]]; without it, the layout gives each drawn route a BS
layout: street  # TEXT street: the BS 5 to 45 m to the side and up to 40 m along; beside: 10 m from the route's middle
length: [10, 20, 30, 30, 40, 50, 60, 80]  # LIST route length in metres, or lengths to take in turn
curved: 0.4  # NUMBER share of routes with a bend
shadowed: false  # BOOL draw only routes whose BS is hidden from some of their points and not from all
spacing: 1.0  # NUMBER metres between points
bs_height: 6.0  # NUMBER metres above the ground
ue_height: 1.0  # NUMBER metres above the ground
building_height: 15.0  # NUMBER metres, for a map's buildings that have neither a height nor levels
wall_material: brick  # TEXT of a map's buildings: brick (up to 40 GHz), concrete, glass, marble, metal or wood
depth: 3  # COUNT most interactions on a path
rays: 50000  # COUNT rays launched from the BS
keep_paths: 8  # COUNT strongest paths kept at each point
