"""One end of a radio that can only switch among the beams of its codebook."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from beamtrail.radio.arrays import Array
from beamtrail.radio.panels import Panels
from beamtrail.radio.patterns import MeasuredPatterns, Patterns
from beamtrail.radio.shapes import Floats, Ints

BATCH_GAINS = 100_000  # computed at once, which suits the processor's cache


@dataclass(frozen=True, eq=False)
class Switched:
    """A beam is its position in the codebook. Directions [3, ...] are local to the first panel."""

    panels: Panels
    pointing: Floats  # [2, B] direction cosines on the beam's own panel
    panel: Ints  # [B]
    patterns: Patterns | None = None  # in place of those of steered beams

    def __len__(self) -> int:
        return len(self.panel)

    @cached_property
    def most_gain(self) -> float:
        """Linear; no beam has more in any direction."""
        if isinstance(self.patterns, MeasuredPatterns):
            return float(10 ** (self.patterns.gain_dbi.max() / 10))
        return self.panels.most_gain

    def gain(self, beams: Ints, local: Floats) -> Floats:
        """Linear gain [...], over one isotropic antenna, of beams [...] towards directions [3, ...]."""

        def on_panel(own: Floats) -> Floats:
            if self.patterns is None:
                return self.panels.steered(self.pointing[:, beams].astype(own.dtype), own)
            return self.patterns.gain(self.panels, beams, own).astype(own.dtype)

        return self.panels.each_on_its_panel(on_panel, local, self.panel[beams])

    def gains(self, local: Floats) -> Floats:
        """Linear gain [..., B] of every beam towards directions [3, ...]."""
        if len(self._by_panel) == 1:
            return self._gains_on(local, slice(None))
        found = np.empty((*local.shape[1:], len(self)), dtype=local.dtype)
        for panel, beams in enumerate(self._by_panel):
            found[..., beams] = self._gains_on(self.panels.on_panel(local, panel), beams)
        return found

    def aim(self, local: Floats) -> Ints:
        """The beam [...] of most gain towards each direction [3, ...]."""
        flat = local.reshape(3, -1)
        batches = np.array_split(flat, 1 + flat.shape[1] * len(self) // BATCH_GAINS, axis=1)
        return np.concatenate([self.gains(part).argmax(-1) for part in batches]).reshape(local.shape[1:])

    def _gains_on(self, local: Floats, beams: Ints | slice) -> Floats:
        if self.patterns is None:
            # The gain is a product over the two axes, and a grid of beams has few cosines on each.
            gain = self.panels.aligned(local)[..., None]
            for (row, cosines, of_beam), own in zip(self._axes, local, strict=False):
                matched = row.match(cosines.astype(local.dtype), np.stack([own, own])[..., None])
                gain = gain * (matched**2).take(of_beam[beams], axis=-1)
            return gain
        return self.patterns.gains(self.panels, local)[..., beams].astype(local.dtype, copy=False)

    @cached_property
    def _axes(self) -> list[tuple[Array, Floats, Ints]]:
        """Across and up: one row of elements, the beams' distinct cosines [2, C], and each beam's [B]."""
        sizes = self.panels.array.horizontal, self.panels.array.vertical
        distinct = (np.unique(own, return_inverse=True) for own in self.pointing)
        return [
            (Array(size, 1), np.stack([cosines, cosines]), of_beam)
            for size, (cosines, of_beam) in zip(sizes, distinct, strict=True)
        ]

    @cached_property
    def _by_panel(self) -> list[Ints]:
        return [np.flatnonzero(self.panel == panel) for panel in range(self.panels.count)]
