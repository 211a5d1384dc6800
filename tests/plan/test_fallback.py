import math

from beamtrail.plan.fallback import Aligner
from beamtrail.plan.lookup.lookup import Match
from beamtrail.plan.plan import Beam

A, B, OTHER = (Beam(azimuth, 90, 0, 90) for azimuth in (0, 30, 60))
HERE = Match("road", 4, (A, B))
CLEAR, BLOCKED, DEAD = {A: 20, B: 25, OTHER: 15}, {A: -5, B: 0, OTHER: 15}, {A: -5, B: 0, OTHER: 1}


def run(aligner, channels, match=HERE):
    return [aligner.align(match, c.get, lambda c=c: (max(c, key=c.get), max(c.values()))) for c in channels]


def test_the_best_pilot_wins_without_a_sweep():
    (found,) = run(Aligner(), [CLEAR])
    assert (found.beam, found.snr_db, found.pilots, found.swept) == (B, 25, 2, False)


def test_a_blockage_costs_one_sweep_and_then_one_pilot_more():
    aligner = Aligner()
    found = run(aligner, [CLEAR, BLOCKED, BLOCKED, CLEAR, CLEAR])
    assert [a.beam for a in found] == [B, OTHER, OTHER, B, B]
    assert [a.pilots for a in found] == [2, 2, 3, 3, 2]
    assert vars(aligner.tallies["road", 4]) == {"alignments": 5, "fallbacks": 1, "beaten": 2}


def test_a_sharp_drop_sweeps_even_above_the_least_snr():
    assert run(Aligner(), [CLEAR, {A: 8, B: 9, OTHER: 22}])[1].beam == OTHER


def test_a_dead_spot_is_not_swept_in_every_frame():
    assert [a.swept for a in run(Aligner(hold=2), [DEAD] * 7)] == [True, False, False] * 2 + [True]


def test_off_route_sweeps_and_silence_gives_no_beam():
    assert run(Aligner(), [CLEAR], Match("road"))[0].beam == B
    silent = Aligner().align(HERE, lambda _: math.nan, lambda: (None, -math.inf))
    assert (silent.beam, silent.swept) == (None, True)


def test_only_a_lasting_change_that_a_survey_could_mend_is_reported():
    aligner = Aligner()
    for region, channels in enumerate(
        [[BLOCKED] * 12, [CLEAR] * 9 + [BLOCKED] * 3, [DEAD] * 12, [BLOCKED]]
    ):
        aligner.restart()
        run(aligner, channels, Match("road", region, (A, B)))
    assert aligner.needs_survey() == [("road", 0)]
