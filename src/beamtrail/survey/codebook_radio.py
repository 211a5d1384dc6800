"""A radio that knows only its own beam numbers and powers, as `plan_drive` wants one."""

from collections.abc import Callable

from numpy.typing import ArrayLike

from beamtrail.plan.settings import Settings
from beamtrail.radio.codebook import Codebook
from beamtrail.radio.geometry import Geometry
from beamtrail.radio.link import Link
from beamtrail.radio.paths import Paths
from beamtrail.radio.powers.directions import Spot
from beamtrail.radio.shapes import Floats
from beamtrail.survey.readings import DBM, Powers, Readings


class CodebookRadio:
    """A radio for `plan_drive`, which takes the link, the codebook and the unit from it.

    Args:
        geometry: the route and its BS.
        codebook: the radio's beams, from `read_codebook`, or the oversampling of a DFT codebook.
        link: its arrays and link budget.
        pilots: `pilots(point, pairs)` gives the power on each (BS number, UE number); NaN for a lost one.
        sweep: `sweep(point)` gives the powers of all beams, in a form that `Survey.tell` takes.
        power_unit: "dbm", "snr" for SNR in dB, or "db" for dB from an unknown but steady level.
    """

    def __init__(
        self,
        geometry: Geometry,
        codebook: Codebook | int,
        link: Link,
        pilots: Callable[[int, list[tuple[int, int]]], ArrayLike],
        sweep: Callable[[int], Powers],
        power_unit: str = DBM,
    ) -> None:
        beams = codebook if isinstance(codebook, Codebook) else Codebook.dft(link, codebook)
        self._readings, self._geometry = Readings(beams, link, power_unit), geometry
        self._facing, self._pilots, self._sweep = geometry.facing(self._readings.link), pilots, sweep

    def describe(self, settings: Settings) -> tuple[Settings, Link]:
        """The settings, with all that this radio knows of itself, and its link."""
        return self._readings.for_drive(settings), self._readings.link

    def pilots(self, point: int, beams: Paths) -> Floats:
        """The readings [B] in dB on the entries that serve beams [B]."""
        bs, ue = self._readings.codebook.indices(beams, self._facing[point])
        powers = self._pilots(point, list(zip(bs.tolist(), ue.tolist(), strict=True)))
        return self._readings.pilots_db(powers, Spot.on(self._geometry, point))

    def sweep(self, point: int) -> Paths:
        """The paths [L] that the sweep's powers show."""
        return self._readings.swept(self._sweep(point), Spot.on(self._geometry, point))
