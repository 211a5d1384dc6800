"""The planners, and what they share. It defines what they ask of a model."""
