"""Paths from the powers that a radio reports on its beams."""
