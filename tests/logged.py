"""Logs and radios of a small street whose beams are known in closed form."""

import numpy as np

from beamtrail.radio.link import Link, mean_snr_db

HEADER = "time_s,x,y,bs_index,rsrp_dbm"
BEAM_M = 2.5  # beam b is best at x = b · BEAM_M


def levels(x, hidden=None):
    """RSRP [N, 48] at positions [N]. Between the two `hidden` metres,
    only a reflection on beam 47 is left."""
    direct = -70 - np.minimum(3 * (x[:, None] / BEAM_M - np.arange(48)) ** 2, 35)
    if hidden:
        direct[(x >= hidden[0]) & (x < hidden[1])] = -105 - np.arange(48) / 10
    direct[:, 47] = -82
    return direct


def trip(number, way=1, y=0.0, off_m=0.0, lag_s=0.0, speed=10.0, hidden=None, readings=4, change=None):
    """The rows of one pass of 80 m with a report at every metre. `change` alters its levels [N, 48]."""
    x = np.arange(5.0, 86)[::way]
    read = levels(x, hidden) + np.random.default_rng(number).normal(0, 0.5, (len(x), 48))
    read = change(read) if change else read
    beams = np.argsort(-read, axis=1)[:, :readings]
    fix = x + off_m - way * lag_s * speed
    return [
        f"{1000 * number + step / speed:.3f},{fix[step]:.2f},{y},{beam},{read[step, beam]:.0f}"
        for step in range(len(x))
        for beam in beams[step]
    ]


def write(path, trips, header=HEADER):
    path.write_text("\n".join([header, *(row for rows in trips for row in rows)]) + "\n")
    return path


class TracedRadio:
    """Plays a route's paths with 1 dB of noise, or with a fault."""

    def __init__(self, route, seed=0, fault=None):
        self.route, self.fault = route, fault
        self.rng = np.random.default_rng(seed)
        self.facing = route.geometry.facing(Link())

    def pilots(self, point, beams):
        snr_db = np.maximum(mean_snr_db(beams, self.sweep(point), self.facing[point]), -10)
        return snr_db + self.rng.normal(0, 7 if self.fault == "noise" else 1, len(snr_db))

    def sweep(self, point):
        paths = self.route.paths[point]
        gain = paths.gain * {"dead": 0, "high": 10, "low": 0.1}.get(self.fault, 1)
        turn = np.radians(self.route.geometry.bs_az_deg)
        left = np.array([-np.sin(turn), np.cos(turn), 0])
        aod = paths.aod - 2 * (paths.aod @ left)[:, None] * left * (self.fault == "mirrored")
        return type(paths)(gain, aod, paths.aoa, paths.delay_ns)
