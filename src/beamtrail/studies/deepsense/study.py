"""Survey one drive of a scenario, and score the plan on the drives that the survey never saw."""

import json
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from beamtrail import BeamtrailWarning, Model, Settings
from beamtrail.jobs.chunked import Jobs
from beamtrail.radio.link import clipped_loss_db
from beamtrail.radio.shapes import Floats, Ints
from beamtrail.studies.deepsense import baselines
from beamtrail.studies.deepsense.lanes import lay_lanes, way_back
from beamtrail.studies.deepsense.radio import codebook_for
from beamtrail.studies.deepsense.scenarios import Scenario
from beamtrail.studies.deepsense.surveying import NO_BEAM, Play, drive_plan, looked_up, survey_plan

OURS, FIT, FIXED, TABLE = "beamtrail", "straight fit", "fixed regions", "look-up table"
BOTH_WAYS, DRIVE, ONE_PROBE = "out and back, beamtrail", "preset=drive", "probes=1, "
WHOLE = "look-up table, whole drive"
VARIED_SWEEPS = 4  # the variations run at the K nearest to this, since each takes as long as the main row


@dataclass(frozen=True, eq=False)
class Offer:
    """What one method makes of one survey."""

    method: str
    budget: int  # K; a drive with fewer samples is swept at all of them
    beams: Ints  # [N, 1 to 3] for all of the site's samples
    sweeps: int  # spent
    pilots: int = 0


@dataclass(frozen=True, eq=False)
class Score:
    """One value for each of S surveys."""

    method: str
    budget: int
    top1: Floats  # [S] the share of samples whose best beam is offered first
    top3: Floats  # [S] … or at all
    loss_db: Floats  # [S] mean, of the best of the offered beams against the best of all
    sweeps: Floats  # [S]
    pilots: Floats  # [S]


def score_scenario(
    site: Scenario,
    others: Sequence[Scenario],
    sweeps: Sequence[int],
    surveys: int,
    model: Model,
    workers: int = 1,
) -> list[Score]:
    """Each of the `surveys` longest drives takes a turn as the survey. `others` give the patterns."""
    settings = Settings.preset(codebook=codebook_for(site.power.shape[1], others))
    found, drives = defaultdict(list), site.drives[:surveys]
    whole = round(float(np.mean([len(drive) for drive in drives])))
    work, turns = partial(_one_survey, site, sweeps, whole, settings, model), enumerate(drives)
    for result in Jobs(workers=min(workers, len(drives))).map(
        work, ((str(n), drive) for n, drive in turns)
    ):
        for method, budget, *figures in json.loads(result):
            found[method, budget].append(figures)
    return [Score(method, budget, *np.array(values).T) for (method, budget), values in found.items()]


def _one_survey(
    site: Scenario, sweeps: Sequence[int], whole: int, settings: Settings, model: Model, out: Ints
) -> bytes:
    """JSON rows in the order of `Score`. A drive the other way lays the second lane. Neither is scored."""
    back = way_back(site, out)
    scored = np.setdiff1d(np.arange(len(site.power)), np.r_[out, out if back is None else back])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", BeamtrailWarning)  # of the risks, which are not scored
        offers = [*_offers(site, out, back, sweeps, settings, model)]
    offers.append(Offer(WHOLE, whole, baselines.nearest_sweep(site, out), len(out)))
    rows = [
        [o.method, o.budget, *score_on_powers(site.power[scored], o.beams[scored]), o.sweeps, o.pilots]
        for o in offers
    ]
    return json.dumps(rows).encode()


def score_on_powers(power: Floats, offered: Ints) -> tuple[float, float, float]:
    """Top-1, top-3 and mean loss in dB of beams [N, 1 to 3] on powers [N, beams]."""
    got = np.take_along_axis(power, offered, axis=1) * (offered != NO_BEAM) / power.max(axis=1)[:, None]
    with np.errstate(divide="ignore"):
        loss = clipped_loss_db(np.zeros(len(got)), 10 * np.log10(got.max(axis=1)))
    return float((got[:, 0] == 1).mean()), float((got == 1).any(axis=1).mean()), float(loss.mean())


def _offers(
    site: Scenario, out: Ints, back: Ints | None, sweeps: Sequence[int], settings: Settings, model: Model
) -> Iterator[Offer]:
    lanes, varied = lay_lanes(site, out, back), min(sweeps, key=lambda count: abs(count - VARIED_SWEEPS))

    def planned(method: str, how: Play, samples: Ints, budget: int, probes: int = 3) -> tuple[Offer, Ints]:
        plan, swept = how(site, samples, lanes, replace(settings, budget=budget, probes=probes), model)
        return Offer(method, budget, looked_up(plan, site, out), len(swept), plan.routes[0].pilots), swept

    for count in sweeps:
        (ours, swept), spent = planned(OURS, survey_plan, out, count), min(count, len(out))
        fit = baselines.straight_fit(site, out, count)
        yield ours
        yield Offer(FIT, count, fit, spent)
        yield Offer(FIXED, count, baselines.fixed_regions(site, out, count), spent)
        yield Offer(TABLE, count, baselines.nearest_sweep(site, swept), len(swept))
        if count == varied:
            if back is not None:
                yield planned(BOTH_WAYS, survey_plan, np.r_[out, back], count)[0]
            yield planned(DRIVE, drive_plan, out, count)[0]
            yield planned(ONE_PROBE + OURS, survey_plan, out, count, probes=1)[0]
            yield Offer(ONE_PROBE + FIT, count, fit[:, :1], spent)
    if varied > 1:
        yield planned(DRIVE, drive_plan, out, 1)[0]
