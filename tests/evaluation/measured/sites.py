"""Made-up drives in DeepSense's layout, with a known facing and lag."""

import numpy as np

from beamtrail.evaluation.measured.scenarios import Scenario
from beamtrail.io.maps import MapFrame


def made_up_site(number, facing_deg=0.0, lag=0.0, slope=0.7, drives=6, bias=0j):
    """Two lanes, 15 and 19 m in front of the BS."""
    rng, parts = np.random.default_rng(number), []
    for drive in range(drives):
        way, speed = (-1) ** drive, rng.uniform(0.6, 1.0)
        true = 17 + 2 * way + 1j * way * np.arange(-15, 15, speed)
        miss = np.arange(64) - (31.5 + slope * np.degrees(np.angle(true)))[:, None]
        power = (0.05 + np.exp(-(miss**2) / 16)) * rng.lognormal(0, 0.02, miss.shape)
        fix = true - 1j * way * speed * lag + bias + rng.normal(0, 0.05, (len(true), 2)) @ [1, 1j]
        parts.append((np.full(len(true), drive + 1), fix * np.exp(1j * np.radians(facing_deg)), power))
    return Scenario(number, *map(np.concatenate, zip(*parts, strict=True)))


def save_site(site, folder):
    frame, count = MapFrame(33.4, -111.9), len(site.drive)
    arrays = {
        "seq_index": site.drive,
        "unit1_loc": np.tile([frame.lat, frame.lon], (count, 1)),
        "unit1_pwr_60ghz": site.power,
        "unit2_loc": frame.to_lat_lon(np.c_[site.position.real, site.position.imag]),
    }
    for key, values in arrays.items():
        np.save(folder / f"scenario{site.number}_{key}_1-{count}.npy", values)
