from dataclasses import replace

import numpy as np
import pytest
from builders import open_street

from beamtrail import Settings
from beamtrail.models.conformal import RISK_LIMITS, Promise, by_place, check_by_splits


def hopeful_shares(rng, routes):
    """A planner whose true share is, on average, twice its level."""
    return rng.exponential(2, (routes, 1)).clip(0, 5) * np.array(RISK_LIMITS)


@pytest.mark.parametrize("epsilon", [0.05, 0.1, 0.2])
def test_the_promise_holds_over_random_splits_where_the_plain_rule_fails(epsilon):
    shares = hopeful_shares(np.random.default_rng(0), 200)
    assert shares[:, RISK_LIMITS.index(epsilon)].mean() > 1.5 * epsilon
    assert (
        0.4 * epsilon
        < check_by_splits(Promise.of(Settings(), RISK_LIMITS, shares), shares, [epsilon], 300, 0).mean()
        <= epsilon
    )


def test_calibration_never_loosens_and_needs_enough_routes():
    assert Promise.of(Settings(), RISK_LIMITS, np.zeros((100, len(RISK_LIMITS)))).risk_limit(0.05) == 0.05
    assert Promise.of(Settings(), RISK_LIMITS, np.zeros((8, len(RISK_LIMITS)))).risk_limit(0.1) is None


@pytest.mark.parametrize("spread", ["even", "a few bad routes"])
def test_no_promise_where_even_the_safest_level_breaks_it(spread):
    """Every level's true share is 0.105, so any promise of 0.1 is wrong."""
    rng, goal, wrong, unchecked = np.random.default_rng(0), Settings(location_sigma=2), [], []
    for _ in range(400):
        shares = (
            rng.beta(0.42, 3.58, (100, 1)) if spread == "even" else 1.0 * (rng.random((100, 1)) < 0.105)
        )
        promise = Promise.of(goal, RISK_LIMITS, np.tile(shares, len(RISK_LIMITS)))
        wrong.append(promise.risk_limit(0.1) is not None)
        unchecked.append(replace(promise, least_epsilon=None).risk_limit(0.1) is not None)
    assert np.mean(wrong) <= 0.01
    assert np.mean(unchecked) > 0.1


def test_a_safest_level_that_is_clearly_safe_keeps_its_promise():
    shares = np.tile(np.random.default_rng(0).beta(0.2, 3.8, (300, 1)), len(RISK_LIMITS))
    promise = Promise.of(Settings(location_sigma=2), RISK_LIMITS, shares)
    assert shares.mean() < promise.least_epsilon < shares.mean() + 0.025
    assert Promise.from_json(promise.to_json()).risk_limit(0.1) == 0.1


def test_a_place_counts_with_its_worst_share_at_any_tighter_limit():
    """Half of the places fail at each of two limits, so the mean at either is 0.08, and the worst 0.16."""
    shares = np.tile([[0.16, 0.0], [0.0, 0.16]], (100, 1))
    promise = Promise.of(Settings(), (0.05, 0.1), shares)
    assert promise.violated == pytest.approx((0.08, 0.16))
    assert promise.risk_limit(0.1) == 0.05


def test_the_bound_counts_the_new_place_as_wholly_violated():
    """(19 · 0.06 + 1) / 20 = 0.107"""
    promise = Promise.of(Settings(), (0.05,), np.full((19, 1), 0.06))
    assert (promise.risk_limit(0.106), promise.risk_limit(0.108)) == (0, 0.05)


def test_repeats_of_a_route_are_one_place_and_silent_routes_are_none():
    street = open_street()
    other_mast = open_street(bs=np.array([30.0, 0, 6]))
    further_on = replace(street, geometry=replace(street.geometry, points=street.geometry.points + 40))
    routes = [
        street,
        other_mast,
        street[::-1],
        street[5:12],
        further_on,
        replace(street, scene="b"),
        street,
    ]
    shares = np.array([0.1, 0.5, 0.2, 0.3, 0.7, 0.9, np.nan])[:, None]
    assert by_place(routes, shares).ravel() == pytest.approx([0.2, 0.5, 0.7, 0.9])
