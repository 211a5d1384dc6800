"""3GPP's measures of beam management (TR 38.843), the codebook's part of the loss, and the net rate."""

from dataclasses import dataclass, replace

import numpy as np

from beamtrail.plan.scoring import Outcome
from beamtrail.radio.codebook import Codebook, with_codebook
from beamtrail.radio.link import Facing, best_snr_db, clipped_loss_db, mean_snr_db, skeleton
from beamtrail.radio.paths import Paths
from beamtrail.radio.shapes import Bools, Floats, Ints

# One pilot is an SS block, 4 symbols at 120 kHz, and beams are probed every 20 ms.
PILOT_SHARE = 4 / 14 * 0.125 / 20


@dataclass(frozen=True, eq=False)
class BestPair:
    """The codebook's best pair of beams at N points.

    Without a codebook, beams are told apart by their nearest pair of the plain DFT, and the best is that
    of the skeleton.
    """

    codebook: Codebook
    entry: Ints  # [N] see `entries`
    loss_db: Floats  # [N] of that pair against a beam that is aimed exactly; NaN without a codebook

    @classmethod
    def find(cls, channel: Paths, facing: Facing, codebook: Codebook | None) -> "BestPair":
        if codebook:
            bs, ue, snr_db = codebook.best_pair(channel, facing)
            steering = replace(facing, link=with_codebook(facing.link, None))
            loss_db = np.nan_to_num(clipped_loss_db(best_snr_db(channel, steering), snr_db))
            return cls(codebook, bs * codebook.shape[1] + ue, loss_db)
        paths = skeleton(channel, facing)
        dft = Codebook.dft(facing.link)
        best = paths.take(mean_snr_db(paths, channel, facing).argmax(axis=1)[:, None])
        return cls(dft, _entries(dft, best, facing)[:, 0], np.full(len(channel.gain), np.nan))

    def __getitem__(self, points: Ints) -> "BestPair":
        return BestPair(self.codebook, self.entry[points], self.loss_db[points])

    @property
    def pairs(self) -> int:
        return self.codebook.shape[0] * self.codebook.shape[1]

    def entries(self, beams: Paths, facing: Facing) -> Ints:
        """[N, B] one number for each beam's pair of entries; -1 in an empty slot."""
        return _entries(self.codebook, beams, facing)


def beam_measures(
    outcome: Outcome, entries: Ints, best: BestPair, pilots: Floats
) -> dict[str, Floats | Bools]:
    """Each measure [N], given the `entries` [N, probes] offered and the `pilots` [N] that a visit costs."""
    hit = entries == best.entry[:, None]
    achieved = outcome.snr_db.max(axis=1)
    first_loss = clipped_loss_db(outcome.best_snr_db, outcome.snr_db[:, 0])
    return {
        "top1": hit[:, 0],
        "top1_1db": first_loss <= 1,
        "topk": hit.any(axis=1),
        "topk_1db": outcome.loss_db <= 1,
        "rsrp_difference_db": first_loss,
        "overhead_saved": 1 - pilots / best.pairs,
        "efficiency": np.log2(1 + 10 ** (achieved / 10)) * np.maximum(1 - pilots * PILOT_SHARE, 0),
        "codebook_loss_db": best.loss_db,
        "plan_loss_db": np.where(np.isnan(best.loss_db), np.nan, outcome.loss_db),
    }


def _entries(codebook: Codebook, beams: Paths, facing: Facing) -> Ints:
    bs, ue = codebook.entries(beams, facing)
    return np.where(beams.valid, bs * codebook.shape[1] + ue, -1)
