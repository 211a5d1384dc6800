"""Blocks, the recursion, regions and the plan. Defines what it asks of a risk model."""
