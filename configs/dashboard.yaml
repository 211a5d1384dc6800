# Save a dashboard of training and evaluation runs in your wandb project.
#
# It needs the 'dashboard' extra, 'wandb login', and a project that holds a run already:
# use wandb=online with train or evaluate, or upload an offline run with 'wandb sync'.
wandb_project: beamtrail  # TEXT wandb project
wandb_entity: null  # TEXT wandb team or user (default: your account's)
name: beamtrail  # TEXT the saved view's name
