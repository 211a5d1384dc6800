"""Training examples, drawn as they are needed: a point, its measured ends, and what came of it."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from beamtrail.models.feature_sets import V1, FeatureSet
from beamtrail.models.histograms import SHAPE, SOURCES, UNLABELLED, to_bins
from beamtrail.plan.scoring import score_beams
from beamtrail.plan.settings import Settings
from beamtrail.planning.sweeps.beam_choice import choose_beams
from beamtrail.planning.sweeps.blocks import NO_END, Blocks
from beamtrail.planning.sweeps.bundle import Bundle
from beamtrail.planning.sweeps.query import BestPathModel, Query
from beamtrail.radio.angles import norm
from beamtrail.radio.codebook import with_codebook
from beamtrail.radio.link import Facing, Link, best_snr_db, clipped_loss_db, mean_snr_db
from beamtrail.radio.paths import Paths
from beamtrail.radio.route import Route
from beamtrail.radio.shapes import Floats, Ints
from beamtrail.training.conditions import Variety
from beamtrail.training.links import at_frequency
from beamtrail.training.places import by_streets

POINTS_A_BLOCK = 3
MAX_CHANNEL_PATHS = 12
DRAW = 1536  # examples that share their conditions


@dataclass(frozen=True, eq=False)
class Drawn:
    """The columns are for the nearer end's static beams, the further end's, and carried beams."""

    query: Query
    features: Floats  # [T, risk inputs]
    similarity: Floats  # [T, 3]
    loss_db: Floats  # [T, 3] NaN in an outage
    true: Ints  # [T] where the terminal really was, given the location error


class ExampleSource:
    def __init__(
        self,
        routes: Sequence[Route],
        link: Link,
        best_path: BestPathModel,
        features: FeatureSet = V1,
        streets: str = "ordinary",
        faults: bool = True,
    ) -> None:
        """Draws examples from traced routes.

        Args:
            routes: with their true paths.
            link: their radios.
            best_path: chooses the carried beams.
            features: the inputs to give.
            streets: what the routes are, unless some are labelled hard.
            faults: whether some sweeps are at a wrong level, or falsely hear nothing.
        """
        self.link = link
        self.best_path = best_path
        self.features = features
        self.with_codebook: list[bool] = []  # for each draw that `labelled` has made
        kinds = by_streets(routes, streets) if features.general else {streets: list(routes)}
        self.variety = Variety.of(link, kinds, features.general)
        self.variety = replace(self.variety, faults=self.variety.faults and faults)
        routes = [route for own in kinds.values() for route in own]
        bounds = np.cumsum([0, *(sum(map(len, own)) for own in kinds.values())]).tolist()
        self._points = dict(zip(kinds, pairwise(bounds), strict=True))
        self._gain_factor = np.ones(len(routes), dtype=np.float32)
        bundle = Bundle.of([route.geometry for route in routes], link.paths)
        slots = max(min(max(route.paths.slots for route in routes), MAX_CHANNEL_PATHS), link.paths)
        channel = Paths.join([route.paths.first(slots).astype(np.float32) for route in routes])
        self._channel = bundle.to_local(channel, np.arange(len(bundle.route)))
        self._bundle = bundle.astype(np.float32)

    def varied(self, least: Settings, rng: np.random.Generator) -> tuple["ExampleSource", Settings]:
        """These examples on a random link and at random levels, and random settings to draw them under."""
        other = copy(self)
        settings, other.link = self.variety.draw(rng, least)
        other._gain_factor = self.variety.levels(rng, len(self._gain_factor))
        return other, settings

    def alike(self, settings: Settings, rng: np.random.Generator) -> tuple["ExampleSource", Settings]:
        """As `varied`, but only the kind of street differs from the `settings`."""
        other = copy(self)
        other.link = with_codebook(self.link, settings.codebook)
        return other, replace(settings, streets=str(rng.choice(self.variety.streets)))

    def draw(self, count: int, settings: Settings, rng: np.random.Generator) -> Drawn:
        """About `count` examples. The query stays valid until the next draw."""
        query, true = self.ask(count, settings, rng)
        features = self.features.risk(query, self.best_path.probabilities(query))
        offered = [query.static[:, 0], query.static[:, 1], self._carried(query)]
        return Drawn(query, features, *self._outcomes(offered, query, true), true)

    def ask(self, count: int, settings: Settings, rng: np.random.Generator) -> tuple[Query, Ints]:
        """Random blocks of every type and size, and the true positions [T] behind their points."""
        bundle = self._bundle
        size = -(-count // POINTS_A_BLOCK)
        inner = rng.integers(*self._points.get(settings.streets, (0, len(bundle.route))), size=size)
        start = bundle.starts[bundle.route[inner]]
        stop = bundle.starts[bundle.route[inner] + 1]
        reach = np.exp(rng.uniform(0, np.log(np.maximum(stop - start, 2)), (2, size))).astype(int)
        first = np.maximum(inner - reach[0] + 1, start)
        last = np.minimum(inner + reach[1] - 1, stop - 1)
        dropped = rng.random(size)
        left = np.where((first > start) & (dropped > 0.15), first - 1, NO_END)
        right = np.where((last < stop - 1) & (dropped < 0.85), last + 1, NO_END)
        on_the_spot = ((left == NO_END) & (right == NO_END) & (rng.random(size) < 0.2)) | (
            stop - start == 1
        )
        lone = (left == NO_END) & (right == NO_END)
        first = np.where(on_the_spot, inner, first)
        last = np.where(on_the_spot, inner, last)
        left = np.where(lone, first, left)
        first = first + (lone & (first < last))
        self._measure(np.r_[left, right], settings, rng, fallible=True)
        block = np.repeat(np.arange(size), POINTS_A_BLOCK)
        points = rng.integers(first[block], last[block] + 1)
        query = Query(bundle, Blocks(first, last, left, right), block, points, self.link, settings)
        return query, self._true_points(points, settings.location_sigma, rng)

    def floors(self, drawn: Drawn, rows: Ints, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Similarity and loss [len(rows), 2], static and carried, had those points been measured."""
        points = drawn.query.points[rows]
        settings = drawn.query.settings
        self._measure(points, settings, rng, fallible=False)
        blocks = Blocks(points, points, points, np.full_like(points, NO_END))
        query = Query.whole(self._bundle, blocks, self.link, settings)
        return self._outcomes([query.static[:, 0], self._carried(query)], query, drawn.true[rows])

    def candidate_losses(self, query: Query, true: Ints) -> Floats:
        """[T, CANDIDATES] dB of each candidate path, carried to where the terminal really is."""
        position = self._bundle.position[true, None]
        channel = self._channel_at(true)
        facing = self._facing(true)
        paths = Paths.join([query.motion.carry(position), query.direct(position)], axis=-1)
        return clipped_loss_db(best_snr_db(channel, facing)[:, None], mean_snr_db(paths, channel, facing))

    def _measure(self, points: Ints, settings: Settings, rng: np.random.Generator, fallible: bool) -> None:
        points = points[points != NO_END]
        facing = Facing(self.link, 0.0, self._bundle.ue_az_deg[points])
        seen = settings.quality.observe(self._channel_at(points), facing, rng)
        self._bundle.record(points, self.variety.with_false_outages(seen, rng) if fallible else seen)

    def _channel_at(self, points: Ints) -> Paths:
        distance = norm(self._bundle.position[points])
        carriers = (self.variety.link, self.link)
        channel = at_frequency(self._channel[points], distance, *(x.frequency_ghz for x in carriers))
        return replace(channel, gain=channel.gain * self._gain_factor[self._bundle.route[points], None])

    def _true_points(self, points: Ints, sigma: float, rng: np.random.Generator) -> Ints:
        if not sigma:
            return points
        before, after = self._bundle.room(points)
        error = rng.normal(0, sigma, len(points))
        error = np.where((error < -before - 0.5) | (error > after + 0.5), -error, error)
        return self._bundle.shifted(points, error[:, None])[:, 0].round().astype(int)

    def _carried(self, query: Query) -> Paths:
        return choose_beams(query, self.best_path.probabilities(query))[0]

    def _facing(self, points: Ints) -> Facing:
        # The first feature set cannot tell a weak point, so its labels know no outage but silence.
        link = self.link if self.features.general else replace(self.link, power_dbm=100, noise_dbm=-200)
        return Facing(link, 0.0, self._bundle.ue_az_deg[points])

    def _outcomes(self, offered: list[Paths], query: Query, true: Ints) -> tuple[Floats, Floats]:
        if codebook := query.settings.codebook_for(self.link):
            offered = [codebook.snap(beams, query.facing) for beams in offered]
        slots = max(beams.slots for beams in offered)
        stacked = Paths.stack([beams.first(slots) for beams in offered])
        outcome = score_beams(stacked, self._channel_at(true), self._facing(true), query.settings)
        return outcome.similarity.T, outcome.loss_db.T


def labelled(
    examples: ExampleSource, conditions: Settings, count: int, rng: np.random.Generator, varied: bool = True
) -> tuple[Floats, Ints]:
    """Features [T, risk inputs] and bins [T, criteria, sources].

    Args:
        examples: to draw from.
        conditions: the settings that are trained for in particular.
        count: about T.
        rng: for all draws.
        varied: whether to mix in other links, errors and faults. The kind of street always varies.
    """
    features = []
    labels = []
    size = min(DRAW // 2 if examples.variety.links else DRAW, max(count // 8, 64))
    for _ in range(-(-count // size)):
        source, settings = examples.varied(conditions, rng) if varied else examples.alike(conditions, rng)
        examples.with_codebook.append(settings.codebook is not None)
        drawn = source.draw(size, settings, rng)
        bins = np.full((len(drawn.features), *SHAPE[:2]), UNLABELLED)
        bins[..., :3] = to_bins(drawn.similarity, drawn.loss_db, examples.link.paths)
        bins[drawn.query.ends[:, 1] == NO_END, :, SOURCES.index("far")] = UNLABELLED
        # The floor costs a second choice of beams, and matters little where sweeps are exact.
        rows = np.arange(
            0, len(bins), POINTS_A_BLOCK * (4 if drawn.query.settings.measuring_suffices else 1)
        )
        bins[rows, :, 3:] = to_bins(*source.floors(drawn, rows, rng), examples.link.paths)
        features.append(drawn.features)
        labels.append(bins)
    return np.concatenate(features), np.concatenate(labels)
