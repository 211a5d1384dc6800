"""How a path shows on the beams of one array, and the way back from there to its direction."""

from dataclasses import dataclass

import numpy as np

from beamtrail.radio.arrays import Array
from beamtrail.radio.shapes import Floats

STEPS = np.linspace(-1, 1, 15)
NEAR_BEAMS = 96  # the fit reads no more than this many, which bounds its time


@dataclass(frozen=True, eq=False)
class SteeredBeams:
    """The beams of one ideal array."""

    array: Array
    beams: Floats  # [2, B] direction cosines

    @property
    def resolves(self) -> tuple[bool, bool]:
        """Whether the powers say anything about u, and about v."""
        across, up = np.ptp(self.beams, axis=1) > 1e-6
        return bool(across and self.array.horizontal > 1), bool(up and self.array.vertical > 1)

    def of(self, cosines: Floats) -> Floats:
        """The amplitude [B] on each beam of a path with direction cosines [2]."""
        return self.array.match(self.beams, cosines[:, None])

    def alike(self, first: Floats, second: Floats) -> float:
        """1 if the beams cannot tell two directions [2] apart, and near 0 if they share no beam."""
        a, b = self.of(first), self.of(second)
        return float(a @ b / (np.linalg.norm(a) * np.linalg.norm(b) + 1e-12))

    def fit(self, weighted: Floats, weight: Floats, near: Floats) -> tuple[Floats, Floats]:
        """Cosines [2] within a beam width of `near`, and their pattern [B], for powers `weighted/weight`.

        Least squares on amplitudes, on a grid that is refined once. The pattern is a product of
        one factor for each axis, so the whole grid costs two matrix products.
        """
        sizes = np.array([self.array.horizontal, self.array.vertical])
        widths = (((self.beams - near[:, None] + 1) % 2 - 1) * sizes[:, None] / 2) ** 2
        used = np.argsort(widths.sum(axis=0), kind="stable")[:NEAR_BEAMS]
        used = used[widths[:, used].max(axis=0) <= max(2.6**2, widths[:, used[:3]].max())]
        target = np.sqrt(np.maximum(weighted[used], 0) * weight[used])
        best, span = near, 1.2 / sizes * self.resolves
        for _ in range(2 * any(self.resolves)):
            grid = best[:, None] + span[:, None] * STEPS
            across = Array(self.array.horizontal, 1).match(self.beams[:, None, used], grid[..., None])
            up = Array(1, self.array.vertical).match(self.beams[:, None, used], grid[..., None])
            score = ((across * target) @ up.T) ** 2 / ((across**2 * weight[used]) @ (up**2).T + 1e-12)
            best, span = grid[[0, 1], np.unravel_index(score.argmax(), score.shape)], span / 7
        return best, self.of(best)
