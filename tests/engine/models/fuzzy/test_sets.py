import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nostradamus.models.fuzzy.sets import MEMBERSHIPS, PARTITIONERS, Partition

SKEWED = np.random.default_rng(0).lognormal(size=3000)


@pytest.mark.parametrize("partitioner", PARTITIONERS)
@pytest.mark.parametrize("membership", MEMBERSHIPS)
@settings(max_examples=15, derandomize=True, deadline=None, database=None)
@given(
    values=st.lists(st.integers(-5, 5) | st.floats(-1e6, 1e6).map(lambda x: round(x, 6)), min_size=1, max_size=40),
    count=st.integers(2, 30),
    alpha=st.floats(0, 0.99),
)
def test_any_data_gets_as_many_sets_as_asked_and_every_value_a_home(partitioner, membership, values, count, alpha):
    values = np.array(values, dtype=float)
    partition = Partition(PARTITIONERS[partitioner](values, count), membership, alpha)
    assert len(partition) == count
    assert (np.diff(partition.centres) > 0).all()
    probes = np.concatenate((values, partition.centres, [-1e9, 1e9]))
    sets, grades = partition.fuzzify(probes)
    assert 0 <= sets.min() <= sets.max() < count
    assert ((grades >= 0) & (grades <= 1)).all()
    assert (grades.max(axis=0) > 0.3).all()
    assert (sets == partition.strongest(probes)).any(axis=0).all()


@pytest.mark.parametrize(
    ("membership", "alpha", "expected"),
    [
        ("triangular", 0, [0.75, 0.25]),
        ("triangular", 0.3, [0.75, 0]),
        ("trapezoidal", 0.3, [1, 0.5]),
        ("gaussian", 0.05, [0.7548, 0.0796]),
        ("gaussian", 0.1, [0.7548, 0]),
    ],
)
def test_grades_a_quarter_of_the_way_between_uneven_centres(membership, alpha, expected):
    _, grades = Partition(np.array([0.0, 10, 50]), membership, alpha).fuzzify(np.array([20.0]))
    np.testing.assert_allclose(grades[:, 0], expected, atol=1e-4)


def test_the_grid_spans_the_range_widened_by_a_fifth():
    np.testing.assert_allclose(PARTITIONERS["grid"](np.array([-10.0, 100]), 3), [-12, 54, 120])


def test_entropy_sets_hold_about_as_many_values_each():
    counts = np.bincount(Partition(PARTITIONERS["entropy"](SKEWED, 10)).strongest(SKEWED))
    assert 240 < counts.min() <= counts.max() < 360


def test_c_means_finds_clusters():
    values = np.repeat([1.0, 4, 20], 100) + np.random.default_rng(0).normal(0, 0.1, 300)
    np.testing.assert_allclose(PARTITIONERS["cmeans"](values, 3), [1, 4, 20], atol=0.1)
