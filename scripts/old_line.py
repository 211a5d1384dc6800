"""Time a line of 400 m after 100 and after 1,000 trips: python scripts/old_line.py

Four trips are driven past a kiosk, and copies of them fill the store. Times are CPU seconds.
"""

import resource
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

from beamtrail import Geometry, Line, Link, Paths
from beamtrail.radio.link import mean_snr_db
from beamtrail.radio.paths import free_space_gain

POINTS = np.column_stack([np.arange(-200.0, 200), np.full(400, 20), np.ones(400)])
STREET = Geometry.of("street", POINTS, (0, 0, 6))


class Radio:
    """The direct path, but behind the kiosk, and a reflection off a wall at y = 30."""

    def __init__(self, seed: int) -> None:
        self.rng = np.random.default_rng(seed)
        self.facing = STREET.facing(Link())

    def sweep(self, point: int) -> Paths:
        rays = POINTS[point] + [(0, 0, 0), (0, 20, 0)] - STREET.bs
        length = np.linalg.norm(rays, axis=1, keepdims=True)
        gain = free_space_gain(length[:, 0], 28) * (not 220 < point < 235, 0.2)
        return Paths(gain, rays / length, -rays / length * [(1, 1, 1), (1, -1, 1)], length[:, 0] / 0.2998)

    def pilots(self, point: int, beams: Paths) -> np.ndarray:
        snr_db = mean_snr_db(beams, self.sweep(point), self.facing[point]).clip(-10)
        return snr_db + self.rng.normal(size=len(snr_db))


def main(state: Path) -> None:
    line = Line(state, STREET)
    for seed in range(4):
        line.drive(Radio(seed))
    records = line.earlier()
    for count in (100, 1000):
        with line.writing():
            for number in range(len(line.trips()), count):
                line.add_trip(records[number % len(records)])
        times = [time.process_time()]
        line = Line.resume(state)
        for step in (lambda: None, line.plan, lambda line=line: line.drive(Radio(9))):
            step()
            times.append(time.process_time())
        resume, plan, trip = np.diff(times)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        size = state.stat().st_size / 1e6
        print(
            f"{count} trips: resume {resume:.2f} s, plan {plan:.2f} s, trip {trip:.2f} s; "
            f"{peak:.0f} MB, file {size:.0f} MB"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        main(Path(folder, "line.db"))
