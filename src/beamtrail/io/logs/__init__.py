"""Logs: what a radio wrote down in service, read as trips."""
