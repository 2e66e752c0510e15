"""Grouped columns, against direct computation."""

from functools import reduce

import numpy as np
import pytest

from mcdesk.estimands.groups import Groups

CUTS = [1, 3, 400, 401, 900]  # some parts miss whole groups


@pytest.mark.parametrize("scale", [1, 1e-170, 1e200])
def test_merged_groups_have_each_group_s_mean_and_spread(scale):
    rng = np.random.default_rng(1)
    columns, labels = rng.normal(3, 2, (2, 1000)), rng.integers(5, size=1000)
    parts = zip(np.split(scale * columns, CUTS, axis=1), np.split(labels, CUTS), strict=True)
    merged = reduce(Groups.merge, (Groups.of(part, None, own, 5) for part, own in parts))
    for group in range(5):
        members = columns[1, labels == group]
        found = [part[group] for part in merged.column(1)]
        expected = [len(members), scale * members.mean(), scale * members.std()]
        assert found == pytest.approx(expected, rel=1e-12, abs=0)


def test_a_ratio_s_residual_survives_an_offset_and_changes_of_scale():
    rng = np.random.default_rng(2)
    f, w = rng.normal(size=1000), rng.exponential(size=1000)
    parts = np.split(np.array([(1e9 + f) * w, w]), CUTS, axis=1)
    scales = rng.uniform(-50, 50, len(parts))
    groups = (Groups.of(p * np.exp(-s), s - 1000) for p, s in zip(parts, scales, strict=True))
    merged = reduce(Groups.merge, groups)
    found = merged.column(0, less=1e9).deviation[0] * np.exp(merged.log_scale + 1000)
    assert found == pytest.approx(np.std(f * w), rel=1e-5)
