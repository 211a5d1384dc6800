"""Where a sweep would tell most about a site."""

import numpy as np

from beamtrail.planning.site.posterior import Posterior, seen_deg, true_position, wrapped_deg
from beamtrail.radio.ground import Ground
from beamtrail.radio.shapes import Floats

DRAWS = 512
SERVED_POINTS = 16
WILD_DEG = 30.0  # a draw that is further off is a plain miss, however far
EDGE_ERROR_DEG = 4.0  # a peak on the codebook's last beams may belong to a terminal beyond it


def worth(
    posterior: Posterior,
    fix: Ground,
    velocity: Ground,
    error_deg: Floats,
    beam_deg: float,
    sector_deg: tuple[float, float],
) -> Floats:
    """[C] the share of the uncertainty about pointing that a sweep at each of C places would remove.

    The uncertainty is the mean width, over those places and both directions of travel, of what the beams
    must cover. A sweep's effect on it is that of a linear regression among draws from the posterior.

    Args:
        posterior: after at least one sighting.
        fix, velocity: [C] m from the BS, and m/s, of the survey's terminal.
        error_deg: [C] of a sighting.
        beam_deg: a beam's width. Uncertainty well below it costs nothing.
        sector_deg: the azimuths between which the codebook measures well.
    """
    states, noise_size = posterior.draws(DRAWS)
    swept = seen_deg(states, true_position(states, fix[:, None], velocity[:, None], own=True))
    some = np.unique(np.linspace(0, len(fix) - 1, SERVED_POINTS).round().astype(int))
    there, moving = np.tile(fix[some], 2)[:, None], np.r_[velocity[some], -velocity[some]][:, None]
    served = seen_deg(states, true_position(states, there, moving, own=False))
    served = _centred(np.clip(served, sector_deg[0] - beam_deg, sector_deg[1] + beam_deg))

    outside = ((swept < sector_deg[0]) | (swept > sector_deg[1])).mean(axis=1)
    noise = np.mean(noise_size**2) * posterior.noise_variance(fix, velocity, error_deg)
    noise = 1 / ((1 - outside) / noise + outside / (noise + EDGE_ERROR_DEG**2))
    swept = _centred(swept)
    explained = (swept @ served.T / DRAWS) ** 2 / (swept.var(axis=1) + noise)[:, None]
    now = served.var(axis=1) + (beam_deg / 3) ** 2
    return 1 - np.sqrt(now - explained).sum(axis=1) / np.sqrt(now).sum()


def first_worth(fix: Ground) -> Floats:
    """[C] before any sighting: most in the middle of the bearings, which is likeliest to be in sector."""
    bearing = np.angle(fix * np.exp(1j * np.angle(fix)).mean().conjugate(), deg=True)
    return 1 / (1 + ((bearing - (bearing.min() + bearing.max()) / 2) / WILD_DEG) ** 2)


def _centred(azimuth_deg: Floats) -> Floats:
    """[..., N] about the mean over the draws."""
    away = np.clip(
        wrapped_deg(azimuth_deg - np.median(azimuth_deg, axis=-1)[..., None]), -WILD_DEG, WILD_DEG
    )
    return away - away.mean(axis=-1, keepdims=True)
