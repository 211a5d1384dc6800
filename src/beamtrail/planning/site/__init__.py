"""Refine what was stated of a site from its sweeps: the BS's facing, its beams' spacing and the GPS."""
