# Train a model on traced routes.
#
# One checkpoint serves every criterion, threshold and epsilon, and a range of location and sweep
# errors. The goal options below name settings to train for and calibrate in particular.
defaults: [goal, reading, wandb, _self_]
routes: null  # FILE traces, or a folder of them (default: the shipped Munich and San Francisco routes)
out: outputs/model.safetensors  # OUT the checkpoint; its .json and its .run folder go beside it
recipe: full  # TEXT full; quick (seconds, to try things out); finetune (adapt a checkpoint to a few dozen routes)
checkpoint: null  # FILE model to start from (with recipe=finetune the default is the shipped one)
resume: false  # BOOL go on from the last finished epoch of a run with the same out
seed: 0  # COUNT the same seed gives the same model
max_epochs: null  # COUNT most epochs (this and the next eight default to the recipe's)
epoch_examples: null  # COUNT examples drawn in each epoch
batch_size: null  # COUNT examples a step
learning_rate: null  # NUMBER peak learning rate
patience: null  # COUNT stop after this many epochs without gain
width: null  # COUNT units in each of the risk network's three hidden layers
odds_examples: null  # COUNT examples from which to learn which paths last
episodes: null  # COUNT routes on which to learn the dynamic program's values
calibration_routes: null  # COUNT most routes on which to calibrate the planner
workers: 2  # COUNT processes that prepare examples; the model does not depend on it
accelerator: cpu  # TEXT Lightning's accelerator: cpu, gpu, auto, ...
devices: 1  # ANY Lightning's devices
strategy: auto  # TEXT Lightning's strategy, such as ddp
num_nodes: 1  # COUNT Lightning's num_nodes
