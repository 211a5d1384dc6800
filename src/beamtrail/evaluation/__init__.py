"""Baselines, measures, figures and the report."""

from beamtrail.evaluation.task import Task

__all__ = ["Task"]
