from collections import Counter
from itertools import combinations

import numpy as np
import pytest
from scipy.stats import chisquare

from ll1model.experiments import DCT, Gaussian


@pytest.mark.parametrize("family", [Gaussian(noise=0.1), DCT(noise=0.1)])
def test_the_seed_fixes_the_instance(family):
    first, again, other = family.draw(3), family.draw(3), family.draw(4)
    for part in ("A", "b", "x"):
        assert np.array_equal(getattr(first, part), getattr(again, part))
        assert not np.array_equal(getattr(first, part), getattr(other, part))


@pytest.mark.parametrize("r", [0, 0.2, 0.8])
def test_gaussian_rows_have_the_stated_covariance(r):
    A = Gaussian(m=40_000, n=5, s=1, r=r).draw().A
    np.testing.assert_allclose(A.T @ A / len(A), (1 - r) * np.eye(5) + r, atol=0.03)


def test_the_noisy_problems_have_normal_columns_and_the_stated_noise():
    problem = Gaussian(m=4000, n=20, s=5, noise=0.01, normalize=True).draw()
    np.testing.assert_allclose(problem.A.mean(axis=0), 0, atol=1e-15)
    np.testing.assert_allclose(np.linalg.norm(problem.A, axis=0), 1)
    assert np.std(problem.b - problem.A @ problem.x) == pytest.approx(0.01, rel=0.05)


def test_dct_rows_are_cosines_of_uniform_frequencies():
    A = DCT(m=400, n=50, s=1, F=5).draw().A
    angle = np.arccos(20 * A[:, 0])
    np.testing.assert_allclose(20 * A, np.cos(np.outer(angle, np.arange(1, 51))), atol=1e-8)
    np.testing.assert_allclose(np.sort(angle * 5 / (2 * np.pi)), np.linspace(0, 1, 400), atol=0.08)


def test_separated_supports_are_equally_likely():
    family = Gaussian(m=1, n=9, s=3, separation=3)
    seen = Counter(tuple(np.flatnonzero(family.draw(seed).x)) for seed in range(1000))
    assert set(seen) == {support for support in combinations(range(9), 3) if min(np.diff(support)) >= 3}
    assert chisquare(list(seen.values())).pvalue > 0.001


def test_dct_spikes_are_twice_f_apart_unless_told_otherwise():
    def closest(family):
        return min(np.diff(np.flatnonzero(family.draw(seed).x)).min() for seed in range(10))

    assert closest(DCT(m=2, s=30, F=10)) == 20
    assert closest(DCT(m=2, s=30, F=10, separation=1)) == 1
    assert np.flatnonzero(DCT(n=41, s=3).draw().x).tolist() == [0, 20, 40]


@pytest.mark.parametrize(
    ("family", "settings", "message"),
    [
        (Gaussian, {"r": 1}, "r must be less than 1"),
        (Gaussian, {"s": 2000}, "don't fit"),
        (Gaussian, {"m": 6.5}, "m must be an integer"),
        (Gaussian, {"noise": -1}, "noise must be at least 0"),
        (Gaussian, {"m": 1, "normalize": True}, "normalize needs"),
        (DCT, {"F": 0}, "F must be greater than 0"),
        (DCT, {"n": 40, "s": 3}, "at least 20 apart"),
    ],
)
def test_bad_settings_are_named(family, settings, message):
    with pytest.raises((ValueError, TypeError), match=message):
        family(**settings)
