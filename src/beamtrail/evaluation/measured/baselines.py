"""Plain ways to use K sweeps of one drive. Each gives beam indices [N, 3] for all of a site's samples."""

import numpy as np

from beamtrail.evaluation.measured.lanes import road_axis
from beamtrail.evaluation.measured.scenarios import Scenario
from beamtrail.radio.shapes import Ints

OFFERED = 3


def fixed_regions(site: Scenario, drive: Ints, count: int) -> Ints:
    """Equal lengths of the road, each with the three strongest beams of a sweep at its centre."""
    region, swept = _centred(site, drive, count)
    return _strongest(site, swept)[region]


def nearest_sweep(site: Scenario, swept: Ints) -> Ints:
    """A look-up table: the three strongest beams of the nearest sweep."""
    return _strongest(site, swept)[np.abs(site.position[:, None] - site.position[swept]).argmin(axis=1)]


def straight_fit(site: Scenario, drive: Ints, count: int) -> Ints:
    """A line from bearing to the best beam through the regions' sweeps, and two steps to either side."""
    swept = np.unique(_centred(site, drive, count)[1])
    bearing = site.bearing_deg(site.position)
    best = site.power[swept].argmax(axis=1)
    middle = bearing[swept].mean()
    slope, offset = np.linalg.lstsq(np.c_[bearing[swept] - middle, np.ones(len(swept))], best)[0]
    last = site.power.shape[1] - 1
    centre = np.clip(np.round(offset + slope * (bearing - middle)), 0, last).astype(int)
    return np.clip(centre[:, None] + [0, -2, 2], 0, last)


def _centred(site: Scenario, drive: Ints, count: int) -> tuple[Ints, Ints]:
    """Each sample's region [N], and the drive's sample nearest to each region's centre [count]."""
    along = (site.position / road_axis(site.position[drive])).real
    scaled = (along - along[drive].min()) / max(np.ptp(along[drive]), 1e-9) * count
    swept = drive[np.abs(scaled[drive] - (np.arange(count)[:, None] + 0.5)).argmin(axis=1)]
    return np.clip(scaled, 0, count - 1).astype(int), swept


def _strongest(site: Scenario, swept: Ints) -> Ints:
    return np.argsort(-site.power[swept], axis=1, kind="stable")[:, :OFFERED]
