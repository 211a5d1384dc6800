"""The stage of training that lets a checkpoint drive.

Each round drives with the networks so far and fits them to what happened, so they learn from the pilots
and sweeps that they choose themselves.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np

from beamtrail.files import shipped
from beamtrail.io.traces.formats import load_routes
from beamtrail.models.architecture import Architecture
from beamtrail.models.drive.inputs import input_names
from beamtrail.models.drive.networks import OUTPUTS, DriveNetworks
from beamtrail.models.drive.stored import from_extension, to_extension
from beamtrail.models.extension import Extension
from beamtrail.models.mlp import Mlp
from beamtrail.planning.drive.rows import concatenate
from beamtrail.radio.link import Link
from beamtrail.radio.route import Route
from beamtrail.training.drive.beliefs import examples_of, fit_belief
from beamtrail.training.drive.days import LineDays, load_days
from beamtrail.training.drive.episodes import DriveEpisodes, Episode
from beamtrail.training.drive.stopping import advantages_of, fit_savings, fit_stopping, savings_of
from beamtrail.training.drive.violations import fit_violation, violations_of
from beamtrail.training.export import new_network

HIDDEN = {
    "online": (64, 32),
    "hindsight": (96, 48),
    "savings": (64, 32),
    "stopping": (24,),
    "violation": (64, 48),
    "later": (64, 32),
    "later_violation": (64, 48),
}
BELIEFS = "online", "hindsight", "later"
WRONG_MAPS = "data/priors"  # of some of the shipped routes
EXPLORING = 0.03


@dataclass(frozen=True)
class Round:
    """What is driven in one round, and how long the networks are then fitted to it."""

    batches: int  # of first trips past one BS
    series: int  # of a line's trips
    steps: int  # of descent


@dataclass(frozen=True)
class Size:
    width: int  # stretches a batch
    beliefs: Sequence[Round]
    values: Round  # for the savings and the risks
    iterations: Sequence[int] = ()  # batches driven for each step of policy iteration
    rate: float = 6e-3


SIZES = {
    "quick": Size(8, [Round(2, 1, 30)], Round(1, 1, 30), [1]),
    "finetune": Size(48, [Round(10, 2, 300)], Round(14, 2, 200), rate=1e-3),
    "full": Size(
        56, [Round(4, 2, 200), Round(14, 4, 800), Round(44, 14, 4500)], Round(60, 14, 2000), [26, 26]
    ),
}


def train_drive(
    routes: Sequence[Route],
    link: Link,
    size: str = "full",
    seed: int = 0,
    start: Extension | None = None,
    say: Callable[[str], None] = lambda _: None,
    hidden: Mapping[str, Sequence[int] | Architecture] | None = None,
    lines: Sequence[LineDays] | None = None,
) -> Extension:
    """The networks of a drive.

    Args:
        routes: the training routes of a split.
        link: the usual radios.
        size: a key of `SIZES`.
        seed: for all that is random.
        start: networks to go on from.
        say: is told of progress.
        hidden: the widths of some networks' hidden layers, or their classes, in place of `HIDDEN`.
        lines: training lines on several days; by default all the shipped ones.
    """
    tracks = {route.name: route.geometry.points for route in routes}
    maps = {
        mapped.name: mapped
        for file in sorted(shipped(WRONG_MAPS).glob("*.npz"))
        for mapped in load_routes(file)
        if np.array_equal(tracks.get(mapped.name, ()), mapped.geometry.points)
    }
    rng = np.random.default_rng([seed, 3])
    episodes = DriveEpisodes(
        routes, link, rng, maps, SIZES[size].width, load_days() if lines is None else lines
    )
    networks = from_extension(start) if start else untrained(seed, hidden)
    return to_extension(fit_networks(networks, episodes, SIZES[size], say))


def untrained(seed: int, hidden: Mapping[str, Sequence[int] | Architecture] | None = None) -> DriveNetworks:
    widths = HIDDEN | dict(hidden or {})
    networks = {
        name: new_network(widths[name], inputs, OUTPUTS[name], seed)
        for name, inputs in input_names().items()
    }
    if isinstance(networks["savings"], Mlp):
        networks["savings"].biases[-1][:] = -5  # so the first round sweeps only to explore
    if isinstance(networks["stopping"], Mlp):
        networks["stopping"].weights[-1][:] = 0
    return DriveNetworks(**networks, knows_lines=True)


def fit_networks(
    networks: DriveNetworks,
    episodes: DriveEpisodes,
    size: Size,
    say: Callable[[str], None] = lambda _: None,
) -> DriveNetworks:
    """Go on from these networks: first their beliefs, and then with those fixed, their values."""
    say(f"Learning to drive: beliefs, in {len(size.beliefs)} round(s)")
    networks = fit_beliefs(replace(networks, knows_lines=True, later_odds=1.0), episodes, size)
    say("Learning to drive: when to sweep, and the risk that is left")
    return fit_values(networks, episodes, size)


def fit_beliefs(networks: DriveNetworks, episodes: DriveEpisodes, size: Size) -> DriveNetworks:
    """Each round learns from its own drives and those of the round before."""
    rng = episodes.rng
    earlier: list[dict[str, Any]] = []
    for this in size.beliefs:
        played = _played(networks, episodes, this, EXPLORING if earlier else 3 * EXPLORING)
        latest = [examples_of(episode, rng) | {"savings": savings_of(episode)} for episode in played]
        for name in BELIEFS:
            if examples := _gathered([*earlier, *latest], name):
                fitted = fit_belief(name, getattr(networks, name), examples, this.steps, size.rate, rng)
                networks = _with(networks, name, fitted)
        steps = min(this.steps, size.values.steps)
        networks = replace(
            networks, savings=fit_savings(networks.savings, _gathered(latest, "savings"), steps, rng)
        )
        earlier = latest
    return networks


def fit_values(networks: DriveNetworks, episodes: DriveEpisodes, size: Size) -> DriveNetworks:
    """The savings once more, policy iteration, and the risks."""
    rng, steps = episodes.rng, size.values.steps
    found = [
        violations_of(episode, networks, rng) | {"savings": savings_of(episode)}
        for episode in _played(networks, episodes, size.values, EXPLORING / 3)
    ]
    networks = replace(
        networks, savings=fit_savings(networks.savings, _gathered(found, "savings"), steps, rng)
    )
    advantages = []
    for batches in size.iterations:
        for episode in episodes.play(networks, batches):
            advantages.append(advantages_of(episode, networks))
            found.append(violations_of(episode, networks, rng))
        stopping = fit_stopping(networks.stopping, concatenate(advantages), steps // 3, rng)
        networks = replace(networks, stopping=stopping)
    for name in ("violation", "later_violation"):
        if targets := _gathered(found, name):
            networks = _with(
                networks, name, fit_violation(name, getattr(networks, name), targets, steps, rng)
            )
    return networks


def _played(
    networks: DriveNetworks, episodes: DriveEpisodes, this: Round, exploring: float
) -> Iterator[Episode]:
    """A series has one first trip among many later ones, so further first trips are played beside it."""
    return chain(
        episodes.play(networks, this.batches, exploring),
        episodes.play_lines(networks, this.series, exploring / 3),
        episodes.play_lines(networks, this.series, exploring, first_trips_only=True),
        episodes.play_made_up(networks, 3 * this.series, exploring),
    )


def _gathered(found: Sequence[Mapping[str, Any]], name: str) -> Any:
    """One network's examples from all episodes; None if there are none."""
    parts = [each[name] for each in found if name in each]
    return concatenate(parts) if parts else None


def _with(networks: DriveNetworks, name: str, network: Mlp) -> DriveNetworks:
    changed: dict[str, Any] = {name: network}
    return replace(networks, **changed)
