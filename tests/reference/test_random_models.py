"""A seeded share of what `python -m experiments.random_models` compares."""

from collections import Counter

import pytest

from tests.reference.comparison import Trial
from tests.reference.topologies import Topology

DESIGNS = 20
ANALYSES = ("static", "history", "modal", "superposition", "spectrum")


# Together these hold every element type, back end, mass kind, integrator and rule.
@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1, 2, 3, 5])
def test_every_analysis_agrees_or_is_refused_for_a_true_reason(seed):
    topology = Topology(seed)
    outcomes = [(i, *outcome) for i in range(DESIGNS) for outcome in Trial(topology, i).outcomes()]
    assert [outcome for outcome in outcomes if outcome[2] == "disagrees"] == []
    agreed = Counter(analysis for _, analysis, verdict, _ in outcomes if verdict == "agrees")
    assert all(agreed[analysis] > DESIGNS / 2 for analysis in ANALYSES), agreed
