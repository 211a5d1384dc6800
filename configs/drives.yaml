# Score look-up on drives: simulated on traced routes, or measured.
#
# By default it plans traced routes and simulates tracking under GPS error, moving blockers with and
# without the fallback, and noisy codebook sweeps. The preset is 'recommended' unless another is given.
# With deepsense=DIR it scores the survey on measured drives instead, leaving out one scenario at a time.
defaults: [planning, reading, _self_]
routes: null  # FILE traced routes (default: the shipped test routes)
count: 50  # COUNT most routes to use, evenly spaced through the file
trips: 2  # COUNT simulated trips along each route
gps_sigma: 2.04  # NUMBER simulated GPS error in metres on each axis
drift_s: 30  # NUMBER how long a drifting error lasts, in seconds
studies: [tracking, blockers, sweeps]  # LIST which simulations to run
seed: 0  # COUNT the same seed gives the same figures
deepsense: null  # DIR the folder of DeepSense 6G's scenarioN_*.npy files
scenarios: []  # LIST which to score (default: all); each learns from all the others
sweeps: [1, 2, 4, 8, 16]  # LIST the values of K on measured drives
surveys: 10  # COUNT how many of the longest drives take a turn as the survey
calibrated: true  # BOOL use the data set's corrected positions, where it has them
out: null  # OUT also write every figure to this table
