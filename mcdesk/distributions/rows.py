"""Draws that somebody else has made."""

import numpy as np

from mcdesk.arrays import Array
from mcdesk.distributions.categorical import Categorical


class Rows(Categorical):
    """A column of data. To probes and previews it is the distribution of a row chosen at random."""

    def __init__(self, column: Array) -> None:
        values, counts = np.unique(column, return_counts=True)
        super().__init__(values, np.log(counts))
        # The start of a sorted file would be no sample. Columns of one length stay in step.
        self.shuffled = column[np.random.default_rng(0).permutation(len(column))]
