"""Choose the beams of least expected loss, given a belief about the paths. Every planner does it here."""

from dataclasses import dataclass

import numpy as np

from beamtrail.planning.least_loss import least_loss_choice
from beamtrail.radio.link import Facing
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Floats, Ints

MISS_DB = 25.0  # the loss of a beam that catches no path


@dataclass(frozen=True, eq=False)
class PathBelief:
    """What may be true at each of R points: J candidate paths, K cases, and S places of the terminal.

    A case says how good each path is, for example "path 2 is the best" or "a van hides the direct path".
    A beam serves by whichever path suits it best, so at one place its loss in case k is

        min over j of (what the beam misses of path j + case_loss_db[j, k])

    Attributes:
        cosines: [4 or more, R, J, S] of the paths, from `Facing.cosines`.
        own_gain: [R, J, S] `Facing.gain` of each path on its own beam.
        case_loss_db: [R, J, K, S] the loss of each path's own beam in each case.
        weight: [R, K, S] the probability of each case and place.
        facing: [R, S or 1] the arrays at the places.
    """

    cosines: Floats
    own_gain: Floats
    case_loss_db: Floats
    weight: Floats
    facing: Facing

    @classmethod
    def of(cls, paths: Paths, case_loss_db: Floats, weight: Floats, facing: Facing) -> "PathBelief":
        """A belief in which the arrays are turned alike at all of a point's places.

        Args:
            paths: [R, J * S], the places of each path side by side.
            case_loss_db: [R, J, K, S] the loss of each path's own beam in each case.
            weight: [R, K, S] the probability of each case and place.
            facing: the arrays at the R points.
        """
        count, candidates, _, places = case_loss_db.shape
        cosines = facing.cosines(paths).reshape(-1, count, candidates, places)
        own_gain = np.ones_like(cosines[0]) if facing.link.ideal else facing.gain(cosines, cosines)
        return cls(cosines, own_gain.clip(1e-30), case_loss_db, weight, facing[:, None])

    def __len__(self) -> int:
        return len(self.weight)

    def __getitem__(self, points: Ints) -> "PathBelief":
        return PathBelief(
            self.cosines[:, points],
            self.own_gain[points],
            self.case_loss_db[points],
            self.weight[points],
            self.facing[points],
        )

    @property
    def chance(self) -> Floats:
        """[R, K * S] the probability of each column of `loss_db`."""
        return self.weight.reshape(len(self), -1)

    def caught(self, beams: Paths) -> Floats:
        """[R, B, J, S] each path's power on beams [R, B], as a share of that on its own beam."""
        aimed = np.swapaxes(self.facing.cosines(beams[:, None]), -1, -2)[..., None, :]
        share = self.facing.gain(aimed, self.cosines[:, :, None]) / self.own_gain[:, None]
        return (share * beams.valid[..., None, None]).clip(10 ** (-MISS_DB / 10), 1)

    def loss_db(self, beams: Paths) -> Floats:
        """[R, B, K * S] the loss of each of beams [R, B] in each case and place."""
        return self._by_best_path(self.caught(beams))

    def joint_loss_db(self, beams: Paths) -> Floats:
        """[R, K * S] the loss of the best of beams [R, B] in each case and place."""
        return self._by_best_path(self.caught(beams).max(axis=1, keepdims=True))[:, 0]

    def expected_loss_db(self, beams: Paths) -> Floats:
        """[R] the expected loss of offering all the beams [R, B]."""
        return (self.joint_loss_db(beams) * self.chance).sum(axis=1)

    def choose(self, options: Paths, count: int) -> Ints:
        """[R, count] the slots among options [R, B] whose best loses least on average, best first."""
        return least_loss_choice(self.loss_db(options), self.chance, options.valid, count, MISS_DB)

    def _by_best_path(self, caught: Floats) -> Floats:
        missed_db = -10 * np.log10(caught[:, :, :, None])
        table = self.case_loss_db[:, None]
        loss_db = missed_db[:, :, 0] + table[:, :, 0]
        for path in range(1, table.shape[2]):
            np.minimum(loss_db, missed_db[:, :, path] + table[:, :, path], out=loss_db)
        return loss_db.reshape(*caught.shape[:2], -1)


def one_path_is_best(otherwise_db: Floats) -> Floats:
    """The table [R, J, K, S] of the cases "path k is the best", for `PathBelief.case_loss_db`.

    Args:
        otherwise_db: [R, J, K, S] the loss of path j where it is not the best. Cases from J on are those
            in which a path that is no candidate is the best.
    """
    _, paths, cases, _ = otherwise_db.shape
    return np.where(np.eye(paths, cases, dtype=bool)[..., None], 0, otherwise_db)
