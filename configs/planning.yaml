# The model and the goal of a planner.
defaults: [goal, _self_]
checkpoint: null  # FILE a trained model (default: the shipped one)
budget: null  # COUNT most sweeps a route: gives the plan of least risk, whatever epsilon is
