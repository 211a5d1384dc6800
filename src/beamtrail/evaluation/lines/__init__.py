"""Whole lines over many days: what a method learns from its trips, and what that is worth later."""
