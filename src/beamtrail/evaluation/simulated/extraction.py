"""How good the skeleton is that is extracted from one noisy pilot on each pair of beams."""

from collections.abc import Iterator

import numpy as np

from beamtrail.evaluation.runner.tallies import Tally
from beamtrail.evaluation.simulated.rides import Rides
from beamtrail.plan.plan import Plan
from beamtrail.plan.scoring import score_beams
from beamtrail.plan.settings import Settings
from beamtrail.radio.codebook import Codebook
from beamtrail.radio.link import aligned_snr_db, overlap, skeleton
from beamtrail.radio.powers.directions import Spot
from beamtrail.radio.powers.extraction import extract_skeleton
from beamtrail.radio.route import Route
from beamtrail.radio.simulated import route_seed, sweep_powers_dbm

FORMS = {"loss dB": ".2f", "clear paths found": ".1%", "spurious paths": ".1%"}
CLEAR_DB = 15.0  # a path is clear if its SNR is this high, and it is no further below the strongest
SAME_PATH = 0.7  # overlap: within 3 dB
NO_PATH = 0.5


def score_extraction(plan: Plan, route: Route, rides: Rides) -> Iterator[Tally]:
    """One sweep with the plan's codebook, or with each of three, at a random point with a clear path."""
    link = plan.link
    rng = np.random.default_rng(route_seed(rides.seed, route.name))
    heard = np.flatnonzero(aligned_snr_db(route.paths, route.geometry.facing(link)).max(axis=1) > CLEAR_DB)
    if not len(heard):
        return
    point = int(rng.choice(heard))
    channel = route.paths[point].astype(float)
    facing = route.geometry.facing(link)[point]
    true = skeleton(channel, facing)
    level = aligned_snr_db(true, facing)
    clear = (level > CLEAR_DB) & (level > level[0] - CLEAR_DB)
    own = plan.settings.codebook_for(link)
    books = (
        {"the plan's codebook": own} if own else {f"codebook={n}": Codebook.dft(link, n) for n in (1, 2, 4)}
    )
    for name, codebook in books.items():
        powers = sweep_powers_dbm(channel, codebook, facing, rng)
        seen = extract_skeleton(powers, codebook, link, Spot.on(route.geometry, point))
        figures = {
            "loss dB": score_beams(seen, channel, facing, Settings()).loss_db,
            "clear paths found": overlap(seen, true, facing).max(axis=0)[clear] > SAME_PATH,
            "spurious paths": overlap(seen, channel, facing).max(axis=1)[seen.valid] < NO_PATH,
        }
        yield Tally(route.name, name, figures)
