# Renew a model's risk promise on routes of your own.
#
# Afterwards the expected share of violated points on a new route of the same kind is at most
# epsilon, for the goal given here and for the usual ones. It takes at least 1/epsilon routes.
defaults: [goal, reading, _self_]
routes: null  # FILE traces that the model was not trained on
checkpoint: null  # FILE the model to calibrate (default: the shipped one)
out: outputs/calibrated.safetensors  # OUT the new checkpoint
seed: 0  # COUNT for simulated sweep and location errors
