"""Stretches that no BS serves well. A loss cannot show them, as the best beam is weak there too."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from beamtrail.errors import warn
from beamtrail.plan.plan import RoutePlan, to_paths
from beamtrail.plan.scores import WEAK_SNR_DB, RouteScore
from beamtrail.radio.link import Facing, Link
from beamtrail.radio.shapes import Floats

# A TR 38.901 element is this far below its peak at 84° from boresight: beside its panel, or behind it.
TURNED_AWAY_DB = 20.0
LEAST_SHARE = 0.25  # of a route, since the far end of any street lies beside its mast
SHOWN = 3

Stretch = dict[str, Any]  # a row of `RouteScore.rows`


def poor_stretches(score: RouteScore, link: Link) -> dict[str, list[Stretch]]:
    """As JSON: the stretches that are `weak` from every BS, and those whose BS is `turned` away."""
    turned = off_peak_db(score.plan, link) > TURNED_AWAY_DB
    turned &= turned.mean() >= LEAST_SHARE
    return {"weak": score.weak_stretches(), "turned": score.stretches(turned)}


def off_peak_db(plan: RoutePlan, link: Link) -> Floats:
    """[M] how far the BS's gain towards each point's first beam lies below its highest."""
    beams = to_paths([region.beams[:1] for region in plan.regions])
    bs_az_deg = np.array([plan.base_stations[region.bs].az_deg for region in plan.regions])
    towards, _ = Facing(link, bs_az_deg, 0.0).local(beams)
    bs, _ = link.ends
    share = np.where(beams.valid, bs.gain(bs.aim(towards), towards) / bs.most_gain, 1)
    return -10 * np.log10(share[plan.region_of_points(), 0].clip(1e-10))


@dataclass
class _Total:
    metres: float = 0.0
    longest: tuple[Stretch, ...] = ()

    def __str__(self) -> str:
        return "; ".join(
            f"{row['route']!r} {row['from_m']:.0f} to {row['to_m']:.0f} m ({_level(row)})"
            for row in self.longest
        )


class CoverageWarnings:
    """Running totals over routes, and the warnings that they call for."""

    def __init__(self) -> None:
        self._totals = {"weak": _Total(), "turned": _Total()}

    def add(self, stretches: dict[str, list[Stretch]]) -> None:
        """One route's `poor_stretches`."""
        for kind, rows in stretches.items():
            total = self._totals[kind]
            total.metres += sum(map(_length_m, rows))
            total.longest = tuple(sorted([*total.longest, *rows], key=_length_m, reverse=True)[:SHOWN])

    def warn(self) -> None:
        weak = self._totals["weak"]
        if weak.longest:
            warn(
                f"no BS reaches an SNR of {WEAK_SNR_DB:g} dB on {weak.metres:,.0f} m, which no loss shows; "
                f"the longest: {weak}"
            )
        turned = self._totals["turned"]
        if turned.longest:
            warn(
                f"on {turned.metres:,.0f} m the serving BS faces away, which costs over "
                f"{TURNED_AWAY_DB:g} dB that no loss shows; check its facing. The longest: {turned}"
            )


def _length_m(row: Stretch) -> float:
    return float(row["to_m"] - row["from_m"])


def _level(row: Stretch) -> str:
    if row["outages"] >= row["points"]:
        return "outage"
    return f"{round(row['best_snr_db'])} dB from BS {row['best_bs']}"
