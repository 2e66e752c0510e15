"""Linear and normal models, each with its exact answer from one large normal distribution."""

from typing import NamedTuple

import numpy as np

import mcdesk

KINDS = ("predicted", "filtered", "smoothed")


class Linear(NamedTuple):
    """z[t] = F·z[t-1] + N(0, Q), from z[0] ~ N(m, P), and y[t] = H·z[t] + N(0, R).

    `keys` are the same model as a user would write it, and `labels` the rows of G·z.
    """

    keys: dict
    labels: tuple
    F: list
    Q: list
    H: list
    R: list
    m: list
    P: list
    G: list | None = None

    def simulated(self, steps, seed, gaps=()):
        rng, (F, Q, H, R, m, P) = np.random.default_rng(seed), self._matrices()
        z, rows = rng.multivariate_normal(m, P), []
        for _ in range(steps):
            z = rng.multivariate_normal(F @ z, Q)
            rows.append(rng.multivariate_normal(H @ z, R))
        y = np.array(rows)
        for gap in gaps:
            y[gap] = np.nan
        return y

    def _matrices(self):
        return [np.array(each, dtype=float) for each in self[2:8]]

    def problem(self, y, **more):
        data = {"y": (y if y.shape[1] > 1 else y[:, 0]).tolist()}
        return mcdesk.Problem(**{**self.keys, "data": data, **more})

    def exact(self, y):
        """Return {kind: (means, sds)}, each of shape (steps, labels), and the log-likelihood."""
        (F, Q, H, R, m, P), steps = self._matrices(), len(y)
        d, G = len(m), np.array(self.G or np.eye(len(m))[: len(self.labels)], dtype=float)
        powers = [np.linalg.matrix_power(F, k) for k in range(steps + 1)]
        rows = [[powers[t - s] * (s <= t) for s in range(steps + 1)] for t in range(1, steps + 1)]
        noise = np.kron(np.eye(steps + 1), Q)
        noise[:d, :d] = P
        mean, cov = np.vstack(powers[1:]) @ m, np.block(rows) @ noise @ np.block(rows).T
        every_h, every_r, every_g = (np.kron(np.eye(steps), each) for each in (H, R, G))
        gap, spread = y.ravel() - every_h @ mean, every_h @ cov @ every_h.T + every_r
        cross, own = every_g @ cov @ every_h.T, np.diag(every_g @ cov @ every_g.T)

        def given(last):
            seen = np.flatnonzero(~np.isnan(gap[: last * len(H)]))
            gain = np.linalg.solve(spread[np.ix_(seen, seen)], cross[:, seen].T).T
            variance = np.maximum(own - (gain * cross[:, seen]).sum(axis=1), 0)
            return np.reshape([every_g @ mean + gain @ gap[seen], variance**0.5], (2, steps, -1))

        found = [given(last) for last in range(steps + 1)]
        by_kind = {
            "predicted": np.stack([found[t][:, t] for t in range(steps)], 1),
            "filtered": np.stack([found[t + 1][:, t] for t in range(steps)], 1),
            "smoothed": found[-1],
        }
        seen = ~np.isnan(gap)
        spread, gap = spread[np.ix_(seen, seen)], gap[seen]
        distance = gap @ np.linalg.solve(spread, gap)
        return by_kind, -(distance + np.linalg.slogdet(2 * np.pi * spread)[1]) / 2


def _keys(state, observed, **more):
    return {"state": state, "observe": {"y[t]": observed}, **more}


LINEAR = {
    "level": Linear(
        _keys(
            {"x[0]": "normal(5, 2)", "x[t]": "normal(x[t-1], 0.5)"},
            "normal(x[t], 1)",
            proposal={"x[t]": "normal(0.8 x[t-1] + 0.2 y[t], 0.5)"},
        ),
        *(("x",), [[1]], [[0.25]], [[1]], [[1]], [5], [[4]]),
    ),
    # Two lags, a state that is a formula, and an observation of the step before.
    "lags": Linear(
        _keys(
            {
                "x[-1]": "normal(0, 1)",
                "x[0]": "normal(1, 1)",
                "x[t]": "0.6 x[t-1] + 0.3 x[t-2] + 0.5*normal(0, 1)",
                "change[t]": "x[t] - x[t-1]",
            },
            "normal(x[t-1] + 2 change[t], 1.5)",
        ),
        *(("x", "change"), [[0.6, 0.3], [1, 0]], [[0.25, 0], [0, 0]], [[2, -1]], [[2.25]]),
        *([1, 0], [[1, 0], [0, 1]], [[1, 0], [1, -1]]),
    ),
    # The observation tells more of the step before than of its own.
    "delayed": Linear(
        _keys(
            {"x[0]": "normal(0, 1)", "x[t]": "normal(x[t-1]/2, 1)"}, "normal(0.3 x[t] + x[t-1], 1)"
        ),
        *(
            ("x",),
            [[0.5, 0], [1, 0]],
            [[1, 0], [0, 0]],
            [[0.3, 1]],
            [[1]],
            [0, 0],
            [[1, 0], [0, 0]],
        ),
    ),
    # The steps between are only carried, and no line reads them.
    "seasons": Linear(
        _keys(
            {f"x[{step}]": "normal(0, 1)" for step in (-2, -1, 0)}
            | {"x[t]": "normal(x[t-3], 0.7)"},
            "normal(x[t] + x[t-3]/2, 2)",
        ),
        *(("x",), np.eye(4, k=-1) + np.outer([1, 0, 0, 0], [0, 0, 1, 0]), np.diag([0.49, 0, 0, 0])),
        *([[1, 0, 0, 0.5]], [[4]], [0] * 4, np.eye(4)),
    ),
    # The position is a formula that later steps use, so it has no transition density.
    "tracking": Linear(
        _keys(
            {"x[0]": "normal(0, 1)", "v[0]": 1, "v[t]": "normal(0.8 v[t-1], 0.5)"}
            | {"x[t]": "x[t-1] + v[t]"},
            "normal(x[t], 2)",
        ),
        *(("x", "v"), [[1, 0.8], [0, 0.8]], [[0.25] * 2] * 2, [[1, 0]], [[4]]),
        *([0, 1], [[1, 0], [0, 0]]),
    ),
    "vector": Linear(
        _keys(
            {"x[0]": "normal([0, 1], 1)", "x[t][2]": "mvnormal(dot(A, x[t-1]), Q)"},
            "normal([x[t][1], sum(x[t])], [1, 2])",
            define={"A": [[0.9, 0.2], [-0.2, 0.9]], "Q": [[0.5, 0.2], [0.2, 0.3]]},
        ),
        *(("x[1]", "x[2]"), [[0.9, 0.2], [-0.2, 0.9]], [[0.5, 0.2], [0.2, 0.3]]),
        *([[1, 0], [1, 1]], [[1, 0], [0, 4]], [0, 1], [[1, 0], [0, 1]]),
    ),
}


def figures(result, labels, kind, field):
    """Return a field of the result's states, with shape (steps, labels)."""
    return np.array([result.states[label][kind][field] for label in labels], dtype=float).T
