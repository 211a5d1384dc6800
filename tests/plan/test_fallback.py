import math
from dataclasses import replace

from beamtrail.plan.fallback import Aligner, Alignment
from beamtrail.plan.lookup.lookup import Match
from beamtrail.plan.plan import BaseStation, Beam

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


def test_a_pilot_or_a_sweep_that_gives_none_heard_nothing():
    assert Aligner().align(HERE, {B: 20}.get, lambda: None).beam == B
    for sweep in (lambda: None, lambda: (None, None), lambda: (A, None)):
        assert Aligner().align(HERE, lambda _: None, sweep) == Alignment(None, -math.inf, 2, True)


NEAR, FAR = BaseStation((0, 9, 6), 0, "near"), BaseStation((50, 9, 6), 0, "far")
BACKED = replace(HERE, bs=NEAR, backup=Match("road", 4, (A,), FAR))


def test_the_backup_is_tried_before_a_sweep_but_only_when_asked_for():
    aligner = Aligner()
    found = [
        aligner.align(BACKED, channel.get, lambda: (OTHER, 15), backup_pilot=lambda _, db=backup_db: db)
        for channel, backup_db in [(CLEAR, 30), (BLOCKED, 18), (BLOCKED, 18), (CLEAR, 18), (BLOCKED, 2)]
    ]
    assert [(own.bs, own.beam, own.pilots, own.swept) for own in found] == [
        (NEAR, B, 2, False),
        (FAR, A, 3, False),
        (FAR, A, 3, False),
        (NEAR, B, 2, False),
        (NEAR, OTHER, 3, True),
    ]
    unasked = run(Aligner(), [CLEAR, BLOCKED], BACKED)[1]
    assert (unasked.bs, unasked.swept) == (NEAR, True)


def test_a_swept_beam_is_not_taken_along_to_another_bs():
    aligner = Aligner()
    assert run(aligner, [BLOCKED], BACKED)[0].beam == OTHER
    assert run(aligner, [CLEAR], replace(HERE, bs=FAR))[0].pilots == 2


def test_a_level_below_the_plans_calls_for_a_survey_without_any_sweep():
    aligner = Aligner()
    for region, (expected_db, channel) in enumerate([(31, CLEAR), (27, CLEAR), (None, CLEAR), (31, DEAD)]):
        aligner.restart()
        run(aligner, [channel] * 12, Match("road", region, (A, B), expected_db=expected_db))
    assert aligner.needs_survey() == [("road", 0)]
    assert aligner.tallies["road", 0].fallbacks == 0
