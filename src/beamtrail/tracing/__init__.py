"""Scenes, route sampling and Sionna RT (the `trace` extra)."""
