"""The chains' probabilities, held against every set of positives with its amounts integrated out.

The likelihoods here are written from the manual's statement of each model, apart from the core's.
"""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

import scient
from scient import Ct, Design, Reads, Signal, YesNo

pytestmark = pytest.mark.filterwarnings("ignore::scient.ScientWarning")

GRID = Design.grid((3, 4))
UNEVEN = Design.from_matrix(np.random.default_rng(4).random((8, 11)) < 0.45)
PRIOR = 0.03
MOST_POSITIVES = 3
NODES = 18
OUTLIERS = 0.02


def nodes(typical, spread, faintest):
    """Amounts that each stand for an equal share of the law."""
    law = stats.t(4, math.log(typical), spread)
    below = law.cdf(math.log(faintest))
    return np.exp(law.ppf(below + (1 - below) * (np.arange(NODES) + 0.5) / NODES))


def enumerated(design, likelihood, amounts):
    """`likelihood` takes loads whose last axis is the pools."""
    columns = design.matrix().toarray().T
    sums, total = np.zeros(design.n_items), 0.0
    for size in range(MOST_POSITIVES + 1):
        choices = np.array(list(itertools.product(amounts, repeat=size)))
        for items in map(list, itertools.combinations(range(design.n_items), size)):
            weight = likelihood(choices @ columns[items]).prod(axis=-1).mean()
            weight *= (PRIOR / (1 - PRIOR)) ** size
            sums[items] += weight
            total += weight
    return sums / total


def bell(errors, sd):
    return 0.431156 / (1 + (errors / sd) ** 2 / 9) ** 6 / sd


def signal(readings, design):
    model = Signal(10, 1, sd=1.5, cv=0.25, outliers=OUTLIERS, strength_spread=0.4, saturation=1e9)

    def likelihood(loads):
        errors, sd = readings - 1 - loads, np.hypot(1.5, 0.25 * loads)
        wild = 0.5 / math.log1p(np.ptp(readings) / 1.5) / (np.abs(errors) + sd)
        return (1 - OUTLIERS) * bell(errors, sd) + OUTLIERS * wild

    return model, likelihood, nodes(10, 0.4, 5)


def ct(readings, design):
    model = Ct(strength=30, strength_spread=1, sd=0.6, limit=45, background=100, outliers=OUTLIERS)

    def likelihood(loads):
        with np.errstate(divide="ignore", invalid="ignore"):
            shown = np.where(loads > 0, bell(readings + np.log2(loads), 0.6), 0)
        contaminated = 0.6 * bell(readings - 43.5, 2) + 0.4 / 25
        ordinary = np.where(np.isinf(readings), loads == 0, shown)
        return (1 - OUTLIERS) * ordinary + OUTLIERS / 2 * np.where(
            np.isinf(readings), 1, contaminated
        )

    return model, likelihood, nodes(2.0**-30, math.log(2), 2.0**-44)


def yes_no(readings, design):
    def likelihood(loads):
        shows = np.where(loads > 0, 0.9, 0.05)
        return np.where(readings > 0, shows, 1 - shows)

    return YesNo(0.9, 0.95), likelihood, [1.0]


@pytest.mark.parametrize(
    ("oracle", "simulated", "design"),
    [
        (signal, Signal(10, 1, sd=1.5, cv=0.25, strength_spread=0.4), GRID),
        (signal, Signal(10, 1, sd=1.5, cv=0.25, strength_spread=0.4), UNEVEN),
        (ct, Ct(strength=30, strength_spread=1, sd=0.6, limit=45), GRID),
        (yes_no, YesNo(0.9, 0.95), GRID),
        (yes_no, YesNo(0.9, 0.95), UNEVEN),
    ],
    ids=["signal-grid", "signal-uneven", "ct-grid", "yes-no-grid", "yes-no-uneven"],
)
def test_probabilities_are_those_of_exact_enumeration(oracle, simulated, design):
    in_doubt = 0
    for seed in range(2):
        readings = design.measure(scient.random_labels(design.n_items, 2, seed), simulated, seed)
        model, likelihood, amounts = oracle(readings, design)
        exact = enumerated(design, likelihood, amounts)
        result = scient.decode(design, readings, noise=model, prior=PRIOR, effort=2000)
        assert result.probabilities == pytest.approx(exact, abs=0.05)
        in_doubt += np.count_nonzero((exact > 0.05) & (exact < 0.95))
    assert in_doubt


@pytest.mark.parametrize("model", [Ct(), YesNo(), Signal(strength_spread=1), Reads()], ids=repr)
def test_no_result_depends_on_the_threads_or_the_batch(model):
    design = Design.sparse(96, 2, 24, max_pools_per_item=4)
    table = [design.measure(scient.random_labels(96, 2, seed), model, seed) for seed in range(3)]
    batch = scient.decode_batch(design, table, noise=model, threads=2)
    for readings, result in zip(table, batch, strict=True):
        alone = scient.decode(design, readings, noise=model, threads=1)
        assert alone.probabilities.tolist() == result.probabilities.tolist()
