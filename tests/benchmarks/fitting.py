"""How often a fit finds the true family: python -m tests.benchmarks.fitting [COLUMNS]."""

import sys

import numpy as np
from scipy import stats

from mcdesk.distributions.fitting import fits_of
from mcdesk.distributions.sample import Sample
from mcdesk.gui.state.column_fit import CLOSE_AIC
from tests.distributions.test_matching import MEMBERS

TRUE = {name: true for name, (true, _) in MEMBERS.items() if name not in ("arcsine", "chi2")} | {
    "poisson": stats.poisson(3),
    "binomial": stats.binom(12, 0.6),
    "geometric": stats.geom(0.3),
}


def outcome(name, column):
    """Return whether the true family is first, is close to the first, and is called poor."""
    is_discrete = hasattr(TRUE[name], "pmf")
    fits = [f for f in fits_of(Sample.of(column)) if f.distribution.discrete == is_discrete]
    true = next((fit for fit in fits if fit.name == name), None)
    if true is None:
        return False, False, False
    return true is fits[0], true.aic <= fits[0].aic + CLOSE_AIC, true.is_poor


def main(columns):
    rng = np.random.default_rng(1)
    print("rows, family, first, close, poor")
    for rows in (30, 100, 1000):
        shares = {}
        for name, true in TRUE.items():
            drawn = true.rvs((columns, rows), random_state=rng).astype(float)
            shares[name] = np.mean([outcome(name, column) for column in drawn], axis=0)
        shares["all"] = np.mean(list(shares.values()), axis=0)
        for name, row in shares.items():
            print(rows, name, *(f"{share:.1%}" for share in row), sep=", ", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 15)
