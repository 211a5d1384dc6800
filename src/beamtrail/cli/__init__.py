"""Hydra wiring, printing and exit codes."""
