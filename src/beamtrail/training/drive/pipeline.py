"""The stage of training that lets a checkpoint drive.

Each round drives with the networks so far and fits them to what happened, so they learn from the pilots
and sweeps that they choose themselves.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from beamtrail.files import shipped
from beamtrail.io.traces.formats import load_routes
from beamtrail.models.drive.inputs import input_names
from beamtrail.models.drive.networks import BELIEF_OUTPUTS, SAVINGS, THRESHOLDS, DriveNetworks
from beamtrail.models.drive.stored import from_extension, to_extension
from beamtrail.models.extension import Extension
from beamtrail.models.mlp import Mlp
from beamtrail.planning.drive.rows import concatenate
from beamtrail.radio.link import Link
from beamtrail.radio.route import Route
from beamtrail.training.drive.beliefs import Examples, examples_of, fit_belief
from beamtrail.training.drive.episodes import Episodes
from beamtrail.training.drive.stopping import Targets, advantages_of, fit_savings, fit_stopping, savings_of
from beamtrail.training.drive.violations import fit_violation, violations_of
from beamtrail.training.fitting import new_mlp

HIDDEN = {
    "online": (64, 32),
    "hindsight": (96, 48),
    "savings": (64, 32),
    "stopping": (24,),
    "violation": (64, 48),
}
WRONG_MAPS = "data/priors"  # of some of the shipped routes
EXPLORING = 0.03


@dataclass(frozen=True)
class Size:
    width: int  # routes a batch
    rounds: Sequence[tuple[int, int]]  # batches driven, and steps of descent on each belief
    iterations: Sequence[int]  # batches driven for the savings, and then for each step of policy iteration
    steps: int  # of descent on each of the small networks
    rate: float = 6e-3


SIZES = {
    "quick": Size(8, [(2, 30)], [1, 1], 30),
    "finetune": Size(48, [(10, 300)], [14], 200, 1e-3),
    "full": Size(56, [(4, 150), (16, 600), (54, 4000)], [64, 26, 26], 1800),
}


def train_drive(
    routes: Sequence[Route],
    link: Link,
    size: str = "full",
    seed: int = 0,
    start: Extension | None = None,
    say: Callable[[str], None] = lambda _: None,
) -> Extension:
    """The networks of a drive, from the training routes of a split. `size` is a key of `SIZES`."""
    files = sorted(shipped(WRONG_MAPS).glob("*.npz"))
    tracks = {route.name: route.geometry.points for route in routes}
    maps = {
        mapped.name: mapped
        for file in files
        for mapped in load_routes(file)
        if np.array_equal(tracks.get(mapped.name, ()), mapped.geometry.points)
    }
    earlier = from_extension(start) if start else None
    return to_extension(fit_networks(routes, link, SIZES[size], seed, maps, earlier, say))


def untrained(seed: int) -> DriveNetworks:
    outputs = {"savings": len(SAVINGS), "stopping": 1, "violation": sum(map(len, THRESHOLDS.values()))}
    networks = {
        name: new_mlp([len(inputs), *HIDDEN[name], outputs.get(name, len(BELIEF_OUTPUTS))], seed)
        for name, inputs in input_names().items()
    }
    networks["savings"].biases[-1][:] = -5  # so the first round sweeps only to explore
    return DriveNetworks(**networks | {"stopping": _silent(networks["stopping"])})


def fit_networks(
    routes: Sequence[Route],
    link: Link,
    size: Size,
    seed: int = 0,
    maps: Mapping[str, Route] | None = None,
    start: DriveNetworks | None = None,
    say: Callable[[str], None] = lambda _: None,
) -> DriveNetworks:
    """Train on the routes, or go on from `start`. `maps` are wrong maps of some of them, by name."""
    episodes = Episodes(routes, link, np.random.default_rng([seed, 3]), maps or {}, size.width)
    say(f"Learning to drive: beliefs, in {len(size.rounds)} round(s)")
    networks = fit_beliefs(start or untrained(seed), episodes, size)
    say("Learning to drive: when to sweep, and the risk that is left")
    return fit_values(networks, episodes, size)


def fit_beliefs(networks: DriveNetworks, episodes: Episodes, size: Size) -> DriveNetworks:
    """Each round learns from its own drives and those of the round before."""
    rng = episodes.rng
    earlier: list[tuple[Examples, Examples, Targets]] = []
    for batches, steps in size.rounds:
        exploring = EXPLORING if earlier else 4 * EXPLORING
        latest = [
            (*examples_of(e, rng), savings_of(e)) for e in episodes.play(networks, batches, exploring)
        ]
        online, late, savings = zip(*earlier, *latest, strict=True)
        networks = replace(
            networks,
            online=fit_belief(networks.online, concatenate(list(online)), steps, size.rate, rng),
            hindsight=fit_belief(networks.hindsight, concatenate(list(late)), steps, size.rate, rng),
            savings=fit_savings(
                networks.savings, concatenate(list(savings[-batches:])), min(steps, size.steps), rng
            ),
        )
        earlier = latest
    return networks


def fit_values(networks: DriveNetworks, episodes: Episodes, size: Size) -> DriveNetworks:
    """With the beliefs fixed: the savings once more, policy iteration, and the risks."""
    rng, savings, advantages, violations = episodes.rng, [], [], []
    for episode in episodes.play(networks, size.iterations[0], EXPLORING / 3):
        savings.append(savings_of(episode))
        violations.append(violations_of(episode, networks, rng))
    networks = replace(
        networks, savings=fit_savings(networks.savings, concatenate(savings), size.steps, rng)
    )
    for batches in size.iterations[1:]:
        for episode in episodes.play(networks, batches):
            advantages.append(advantages_of(episode, networks))
            violations.append(violations_of(episode, networks, rng))
        stopping = fit_stopping(networks.stopping, concatenate(advantages), size.steps // 3, rng)
        networks = replace(networks, stopping=stopping)
    return replace(
        networks, violation=fit_violation(networks.violation, concatenate(violations), size.steps, rng)
    )


def _silent(network: Mlp) -> Mlp:
    return Mlp((*network.weights[:-1], 0 * network.weights[-1]), network.biases)
