# Logging to Weights & Biases.
wandb: offline  # TEXT offline (upload later with 'wandb sync'), online or disabled
wandb_project: beamtrail  # TEXT wandb project
wandb_entity: null  # TEXT wandb team or user
wandb_error_reporting: false  # BOOL let wandb send its own error reports
wandb_timeout: 30  # NUMBER longest wait for the wandb server, in seconds
