"""The strata of a result, in words and as a table."""

import math
from collections.abc import Iterator

from mcdesk import rounding
from mcdesk.methods.core.facts import Details, Fact, Listing


def strata_facts(details: Details) -> Iterator[Fact]:
    depth = len(details["strata"][0]["low"])
    where = f" in {depth} coordinates" if depth > 1 else ""
    text = f"{details['cells']:,}{where}, {details['allocation']} allocation"
    yield Fact("strata", text, "The cells, and how the points are shared among them.")


def strata_listing(details: Details) -> Listing:
    def row(stratum: Details) -> tuple[str, ...]:
        sides = [
            "–".join(rounding.short(end, 7 if end > 0.999 else 3) for end in ends)
            for ends in zip(stratum["low"], stratum["high"], strict=True)
        ]
        while len(sides) > 1 and sides[-1] == "0–1":
            sides.pop()
        mean, sd, points = stratum["mean"], stratum["sd"], stratum["points"]
        error = None if sd is None else sd / math.sqrt(points)
        return (
            " × ".join(sides),
            rounding.short(stratum["probability"], 3),
            f"{points:,}",
            rounding.UNDEFINED if mean is None else _brief(mean, error),
            rounding.short(sd, 3),
        )

    meaning = (
        "Each cell's range and size in probability, its points, and the mean and sd of its terms "
        "f·p/q. The estimate is Σ p·mean."
    )
    rows = tuple(map(row, details["strata"]))
    title = "Strata" if len(rows) == details["cells"] else f"Strata, pooled into {len(rows)}"
    headings = ("quantiles", "p", "points", "mean term", "sd")
    return Listing(title, meaning, headings, rows, [*map(_unrounded, details["strata"])])


def _brief(value: float, error: float | None) -> str:
    """To its error, but short enough for a table unless only late digits vary."""
    return rounding.to_error(value, error and max(error, min(1e-3 * abs(value), 1e3 * error)))


def _unrounded(stratum: Details) -> Details:
    ends = {
        f"{end}_{index + 1}": stratum[end][index]
        for index in range(len(stratum["low"]))
        for end in ("low", "high")
    }
    return ends | {key: stratum[key] for key in ("probability", "points", "mean", "sd")}
