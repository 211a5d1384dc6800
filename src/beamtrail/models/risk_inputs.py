"""The inputs of the best-path and risk networks. All is relative to the BS and the arrays."""

from typing import Any

import numpy as np

from beamtrail.models.candidate_inputs import DIRECT, ENDS, FAR, NEAR, SLOTS
from beamtrail.models.inputs import Inputs, decibels, each
from beamtrail.planning.sweeps.query import CANDIDATES, CARRIED, Query
from beamtrail.radio.link import overlap
from beamtrail.radio.shapes import Floats

_SLOT = np.arange(CANDIDATES)
_IDENTITY = {
    "from_far_end": _SLOT // CARRIED == 1,
    "is_direct_direction": _SLOT == CANDIDATES - 1,
    "ranks_second": _SLOT % CARRIED == 1,
    "ranks_third": _SLOT % CARRIED == 2,
}


def best_path_inputs(candidates: Inputs, context: Inputs) -> Inputs:
    """[T, CANDIDATES, F] from the candidates [T, CANDIDATES, C] and their context [T, X]."""
    shared = np.broadcast_to(context.values[:, None], (*candidates.values.shape[:2], len(context.names)))
    identity = Inputs.of(_IDENTITY, candidates.values[..., 0])
    return Inputs.join([candidates, Inputs(context.names, shared), identity])


def risk_inputs(query: Query, candidates: Inputs, context: Inputs, best: Floats) -> Inputs:
    """[T, F], given the probability [T, CANDIDATES] that each candidate is the best beam."""
    # How well each end's stored beams would catch each of the paths that geometry predicts.
    stale = [overlap(query.static[:, end].first(CARRIED), query.candidates, query.facing) for end in (0, 1)]
    caught = [matched[:, : query.settings.probes].max(axis=1) for matched in stale]
    pooled = np.einsum("tij,tj->ti", query.overlaps**2, best)
    summary = {
        "no_candidate_is_best": np.log(np.maximum(1 - best.sum(axis=1), 1e-5)) / 5,
        "likeliest_beam_is_best": pooled.max(axis=1),
    }
    for end, matched in zip(ENDS, stale, strict=True):
        summary |= {f"{end}_static.{name}": v for name, v in _static_beams(query, matched, best).items()}
    flat = tuple(f"{slot}.{name}" for slot in SLOTS for name in candidates.names)
    by_slot = {"beam_is_best": pooled, "caught_by_near": caught[0], "caught_by_far": caught[1]}
    return Inputs.join(
        [
            Inputs(flat, candidates.values.reshape(len(best), -1).astype(best.dtype, copy=False)),
            context,
            *(Inputs(tuple(f"{slot}.{name}" for slot in SLOTS), v) for name, v in by_slot.items()),
            Inputs.of(summary, best[:, 0]),
        ]
    )


def _static_beams(query: Query, matched: Floats, best: Floats) -> dict[str, Any]:
    """How one end's beams, with overlaps [T, CARRIED, CANDIDATES], would fare: columns [T]."""
    gain = query.heard.gain
    offered = matched[:, : query.settings.probes]
    caught = offered.max(axis=1)
    loss = -decibels(caught**2)
    power = np.einsum("tbj,tj->tb", offered**2, gain * best)
    named = {
        "expected_loss": (best * np.minimum(loss, 1.5)).sum(axis=1),
        "expected_small_loss": (best * np.minimum(loss * 4, 1.5)).sum(axis=1),
        "expected_power": decibels(power.max(axis=1) / np.maximum((gain * best).sum(axis=1), 1e-30)),
        "chance_over_3_db": (best * (caught < 0.71)).sum(axis=1),
        "first_overlap": (best * matched[:, 0]).sum(axis=1),
        "chance_first_misses": (best * (matched[:, 0] < 0.2)).sum(axis=1),
    }
    # The similarity and the loss that would result if one end's paths were the whole channel.
    for name, end in zip(ENDS, (NEAR, FAR), strict=True):
        reachable = np.einsum("tij,tj->ti", query.overlaps[:, end, end] ** 2, gain[:, end]).max(axis=1)
        power = np.einsum("tbj,tj->tb", offered[:, :, end] ** 2, gain[:, end])
        lost = decibels(reachable / np.maximum(power.max(axis=1), 1e-30)).clip(0, 1.5)
        order = np.argsort(-gain[:, end], axis=1, kind="stable")
        paired = np.take_along_axis(matched[:, :, end], order[..., None], axis=2)[..., 0]
        named |= {
            f"small_loss_on_{name}_paths": np.minimum(lost * 10, 3),
            f"loss_on_{name}_paths": lost,
            **each(f"overlap_with_{name}{{}}", range(1, CARRIED + 1), np.minimum(paired * 4, 1 + paired).T),
            f"similarity_to_{name}_paths": np.log(paired.sum(axis=1) + 0.03),
        }
    return named | {"overlap_with_direct": np.log(matched[:, 0, DIRECT] + 0.03)}
