"""From a GPS fix to a plan's region and beams."""
