"""Check that a column of times moves forward in equal steps, as the rows of a series must."""

import re
from collections.abc import Sequence

import numpy as np

_TOLERANCE = 0.15  # of the usual step, as months differ in length
_ISO_DATE = re.compile(r"\d{4}-\d\d(?:-\d\d(?:[ T]\d\d:\d\d(?::\d\d)?)?)?")


def uneven_place(cells: Sequence[str]) -> int:
    """Return the first place that is not one step after the last; 0 if there is none.

    Raises ValueError unless the cells are ISO dates or numbers. Numbers in no order are not times.
    """
    are_dates = all(map(_ISO_DATE.fullmatch, cells))
    times = np.array(cells, "datetime64[s]" if are_dates else float).astype(float)
    if len(times) < 3 or not np.isfinite(times).all():
        return 0
    steps = np.diff(times)
    if not (are_dates or np.all(steps > 0) or np.all(steps < 0)):
        return 0
    usual = np.quantile(np.abs(steps), 0.5, method="lower")
    places = np.flatnonzero(np.abs(steps - usual) > _TOLERANCE * usual)
    return int(places[0]) + 1 if len(places) else 0
