"""What was understood of a source, for people to check."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from beamtrail.io.traces.formats import CheckedPart
from beamtrail.io.traces.mends import MENDS
from beamtrail.io.traces.physics import Agreement
from beamtrail.io.traces.reading import Reading
from beamtrail.io.traces.sightings import USUAL_GHZ
from beamtrail.radio.route import Route

_KEPT_DIRECT_PATHS = 200  # of each batch, for the medians


@dataclass
class SourceSummary:
    reading: Reading
    titles: dict[str, None] = field(default_factory=dict)
    assumed: dict[str, None] = field(default_factory=dict)
    stations: Counter[str] = field(default_factory=Counter)  # by route
    points: dict[str, int] = field(default_factory=dict)  # by route
    paths: Counter[int] = field(default_factory=Counter)  # how many points have so many paths
    frequencies: set[float | None] = field(default_factory=set)
    direct: int = 0
    errors: list[np.ndarray] = field(default_factory=list)  # [3, N] each, as `Agreement`

    def watch(self, batches: Iterable[CheckedPart]) -> Iterator[Route]:
        """The routes of the batches, counted as they pass."""
        for batch in batches:
            recording = batch.recording
            self.titles[batch.title] = None
            self.assumed |= dict.fromkeys(recording.assumed)
            self.paths.update(np.bincount(recording.point, minlength=recording.starts[-1]).tolist())
            self._add(batch.agreement)
            for route in recording.routes():
                self.stations[route.name] += 1
                self.points[route.name] = len(route)
                self.frequencies.add(route.frequency_ghz)
                yield route

    def facts(self) -> list[tuple[str, str]]:
        seen, sizes = self.paths.total(), self.points.values()
        most = max(self.stations.values())
        carriers = [f"{ghz:g} GHz" for ghz in sorted(filter(None, self.frequencies))]
        unknown = [f"not given; {USUAL_GHZ:g} GHz unless carrier_ghz= says otherwise"]
        offset = self.reading.gain_offset_db
        mean = sum(paths * points for paths, points in self.paths.items()) / seen
        return [
            ("Source", ", ".join(self.titles)),
            ("Routes", f"{len(sizes):,}" + f", with up to {most} BSs each" * (most > 1)),
            ("Points", f"{sum(sizes):,} ({_span(min(sizes), max(sizes))} a route)"),
            ("Paths a point", f"{mean:.1f} ({_span(min(self.paths), max(self.paths))})"),
            ("Outages", f"{self.paths[0]:,} of {seen:,} points" + ", counted for each BS" * (most > 1)),
            ("Frequency", ", ".join(carriers + unknown * (None in self.frequencies))),
            ("Direct paths", self._agreement()),
            *(("Assumed", text) for text in self.assumed),
            *(("Mended", MENDS[name].cause) for name in self.reading.mend),
            *[("Mended", f"{offset:+g} dB on every gain")] * bool(offset),
        ]

    def _add(self, agreement: Agreement) -> None:
        errors = np.stack([agreement.angle_deg, agreement.gain_db, agreement.delay_m])
        self.direct += errors.shape[1]
        self.errors.append(errors[:, :: 1 + errors.shape[1] // _KEPT_DIRECT_PATHS].copy())

    def _agreement(self) -> str:
        if not self.direct:
            return "none found, so the angles could not be checked against the positions"
        errors = zip(np.concatenate(self.errors, axis=1), ("°", " dB", " m"), strict=True)
        medians = [
            f"{np.nanmedian(np.abs(error)):.2f}{unit}" for error, unit in errors if np.isfinite(error).any()
        ]
        return f"at {self.direct:,} points; off the positions by a median of {', '.join(medians)}"


def _span(low: int, high: int) -> str:
    return f"{low:,}" if low == high else f"{low:,} to {high:,}"
