"""What a model is asked about, and what it must answer."""

from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from beamtrail.plan.settings import Settings
from beamtrail.planning.motion import Motion
from beamtrail.planning.path_types import confirm, infer_motion
from beamtrail.planning.sweeps.blocks import NO_END, Blocks, Risks
from beamtrail.planning.sweeps.bundle import Bundle
from beamtrail.radio.angles import norm, unit
from beamtrail.radio.link import Facing, Link, overlap
from beamtrail.radio.paths import Paths, free_space_gain
from beamtrail.radio.shapes import Bools, Floats, Ints

CARRIED = 3  # paths carried from each end
CANDIDATES = 2 * CARRIED + 1  # the nearer end's, the further end's, and the direct direction


@dataclass(frozen=True, eq=False)
class Query:
    """T points, each in one of B blocks. Only the skeletons at the blocks' ends are ever read."""

    bundle: Bundle
    blocks: Blocks
    block: Ints  # [T]
    points: Ints  # [T]
    link: Link
    settings: Settings
    notes: dict[Any, Any] = field(default_factory=dict, init=False)  # for models to cache their work in

    @classmethod
    def whole(cls, bundle: Bundle, blocks: Blocks, link: Link, settings: Settings) -> "Query":
        """About every point of the blocks."""
        return cls(bundle, blocks, blocks.block, blocks.points, link, settings)

    def under(self, goal: Settings) -> "Query":
        """With other beams, criterion, threshold or ε. Cached work is kept, as it depends on none."""
        other = copy(self)
        object.__setattr__(other, "settings", goal)
        return other

    @cached_property
    def position(self) -> Floats:
        """[T, 3] m in the BS's frame."""
        return self.bundle.position[self.points]

    @cached_property
    def facing(self) -> Facing:
        return Facing(self.link, 0.0, self.bundle.ue_az_deg[self.points])

    @cached_property
    def near_is_left(self) -> Bools:
        """[T] which end is the nearer, counted in points."""
        left, right = self.blocks.left[self.block], self.blocks.right[self.block]
        return (left != NO_END) & ((right == NO_END) | (self.points - left <= right - self.points))

    @cached_property
    def ends(self) -> Ints:
        """[T, 2] the nearer and the further measured point, or `NO_END`."""
        return self._near_first(np.stack([self.blocks.left, self.blocks.right], axis=-1))

    @cached_property
    def distance(self) -> Floats:
        """[T, 2] m to where each end was swept; 0 for a missing end."""
        return norm(self.bundle.swept_at[self.ends] - self.position[:, None]) * (self.ends != NO_END)

    @cached_property
    def static(self) -> Paths:
        """[T, 2, L] the ends' skeletons as measured."""
        return self._skeletons(self.ends)

    @cached_property
    def timed(self) -> Bools:
        """[T] whether the ends' sweeps gave delays."""
        missing = np.isnan(self.static.delay_ns[..., 0]) & self.static.valid[..., 0]
        return np.asarray(~missing.any(axis=1) & self.settings.delays)

    @cached_property
    def motion(self) -> Motion:
        """[T, 2 * CARRIED] the ends' strongest paths, with their kinds."""
        ends = np.stack([self.blocks.left, self.blocks.right], axis=-1)
        paths, quality = self._skeletons(ends).first(CARRIED), self.settings.quality
        if not quality.delays:
            paths = Paths(paths.gain, paths.aod, paths.aoa, paths.gain * np.nan)
        alone = infer_motion(paths, self.bundle.swept_at[ends], self.link.frequency_ghz, quality)
        both = confirm(alone, ~np.isnan(paths.delay_ns), quality)
        return both.reshape(-1, CARRIED)[self._end_rows].reshape(-1, 2 * CARRIED)

    @cached_property
    def candidates(self) -> Paths:
        """[T, CANDIDATES] the paths that geometry predicts at each point."""
        return Paths.join(
            [self.motion.carry(self.position[:, None]), self.direct(self.position[:, None])], -1
        )

    @cached_property
    def heard(self) -> Paths:
        """The candidates, with their gains as this link's antennas hear them."""
        return self.facing.heard(self.candidates)

    @cached_property
    def overlaps(self) -> Floats:
        """[T, CANDIDATES, CANDIDATES] among the candidates."""
        return overlap(self.candidates, self.candidates, self.facing)

    def direct(self, position: Floats) -> Paths:
        """The free-space path [...] to positions [..., 3], whether or not it is blocked."""
        gain = free_space_gain(norm(position), self.link.frequency_ghz)
        return Paths(gain, unit(position), -unit(position), gain * np.nan)

    def left_right(self, near: Floats, far: Floats) -> tuple[Floats, Floats]:
        return np.where(self.near_is_left, near, far), np.where(self.near_is_left, far, near)

    @cached_property
    def _end_rows(self) -> Ints:
        return 2 * self.block[:, None] + np.stack([~self.near_is_left, self.near_is_left], axis=-1)

    def _near_first(self, by_block: Ints) -> Ints:
        return by_block.ravel()[self._end_rows]

    def _skeletons(self, ends: Ints) -> Paths:
        found = self.bundle.skeleton[np.maximum(ends, 0)]
        present = (ends != NO_END)[..., None]
        blank = Paths.none(1).astype(found.gain.dtype)
        held = present & found.valid
        return Paths(
            found.gain * held,
            np.where(held[..., None], found.aod, blank.aod),
            np.where(held[..., None], found.aoa, blank.aoa),
            np.where(held, found.delay_ns, np.nan),
        )


class RiskModel(Protocol):
    def risks(self, query: Query) -> Risks:
        """Under `query.settings`, for each point of the query."""


class Policy(Protocol):
    def cost(self, query: Query, risks: Risks, risk_limit: float) -> Floats:
        """[T], least at the point of each block that should be measured next.

        For the dynamic program it is `1 + E[v(left, x) + v(x, right)]`.
        """


class BudgetPolicy(Protocol):
    def remaining_risk(self, query: Query, risks: Risks, risk_limit: float) -> Floats:
        """[T, n]: the block's expected risk, summed over its length in metres, after 1 to n sweeps
        of which the first is at this point."""


class BestPathModel(Protocol):
    def probabilities(self, query: Query) -> Floats:
        """[T, CANDIDATES] the probability that each candidate is the best beam."""
