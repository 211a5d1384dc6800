# Compare beamtrail with other methods, and write a report.
#
# Both presets are compared unless preset= names one. Planning options apply to every method.
# An interrupted run goes on from its finished chunks when it is started again.
defaults: [planning, reading, wandb, _self_]
routes: null  # FILE traced routes, as a file or a folder (default: the shipped ones from Etoile)
out: outputs/evaluation  # OUT the folder for report.html, results.csv and the figures
limit: null  # COUNT a quick run: at most this many routes, and baselines fitted on fewer examples
length: null  # NUMBER tables and curves take only routes of about this many metres (default: all of your own, 30 of the shipped)
variations: true  # BOOL also vary epsilon, the threshold, K, location error and sweep quality, and run the ablation
planners: {}  # MAP your own methods, as in planners.mine._target_=my_module.MyPlanner
gps_sigma: 2.04  # NUMBER location error to score with, in metres on each axis; location_sigma takes its place when set
training: null  # FILE routes to fit and tune the baselines on (default: the shipped training routes)
examples: null  # COUNT examples for the table of frequencies and the trees (default 60000; with limit, 500 a route)
episodes: 0  # COUNT routes played to fit those two their own DP policies; with 0 they use beamtrail's
seed: 0  # COUNT the same seed gives the same results
ray: null  # TEXT run on Ray: local, or the address of a cluster
