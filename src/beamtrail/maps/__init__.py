"""Maps: coordinate frames, users' routes, OpenStreetMap and GeoJSON. Importing it needs NumPy alone."""

from beamtrail.maps.frame import MapFrame
from beamtrail.maps.tracks import Track, read_tracks

__all__ = ["MapFrame", "Track", "read_tracks"]
