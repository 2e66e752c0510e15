"""How large a problem's formulas may be. Each limit is far above real use."""

from typing import NamedTuple

from mcdesk.errors import ProblemError, Span


class Limit(NamedTuple):
    """An upper bound on a size, with the message for exceeding it."""

    most: int
    rule: str  # with {} for the most
    remedy: str

    def check(self, value: int, field: str = "", span: Span | None = None) -> None:
        if value > self.most:
            rule = self.rule.format(f"{self.most:,}")
            raise ProblemError(f"{rule}, got {value:,}; {self.remedy}", field, span)


LENGTH = Limit(
    50_000,
    "a formula may have {} characters",
    "put long lists under [define] or [data], and write sums with sum(...)",
)
TOTAL_LENGTH = Limit(
    500_000,
    "all formulas together may have {} characters",
    "put long lists under [define] or [data], and use vectors for repeated parts",
)
# This keeps every recursive walk far from Python's own limit.
NESTING = Limit(150, "a formula may be nested {} levels deep", "name a part of it as a definition")
BARS = Limit(400, "a formula may have {} | signs", "write abs(...) or 'or' instead")
# A level may need both tails of the one inside it, which doubles the work.
DISTRIBUTION_NESTING = Limit(
    12,
    "distributions may be nested {} levels deep",
    "merge the shifts, the truncations or the mixtures",
)
REPEATED = Limit(
    200,
    "a value that is needed twice to translate this call may have {} parts",
    "name it as a definition",
)
EXPANSION = Limit(
    100_000,
    "written out, the calls of your own functions may have {} parts in all",
    "call them fewer times, or on a vector",
)
RANGE = Limit(1_000_000, "a range may contain {} numbers", "use a shorter one")
JOINED = Limit(1000, "c(...) may join vectors with {} numbers in all", "work on each by itself")
DEFINITIONS = Limit(
    20_000, "there may be {} definitions", "use a list, with sum, prod or cumsum, for a long chain"
)
FUNCTIONS = Limit(500, "there may be {} definitions with arguments", "merge similar ones")
# Factoring a covariance takes d³ steps.
JOINT = Limit(
    1000,
    "mvnormal takes at most {} dimensions",
    "draw independent components, and combine them in a definition",
)
SEARCHES = Limit(
    200,
    "a distribution that is found by a search may have lists of {} values",
    "give the family's own parameters",
)
VARYING_TABLE = Limit(
    200, "a table that uses a variable may have {} rows", "shift or scale a constant table"
)
JOINT_ROWS = Limit(
    500, "a matrix that a mixture of mvnormal observes may have {} rows", "use fewer rows"
)
OBSERVATIONS = Limit(
    200,
    "there may be {} lines of observations",
    "put similar data in one column, with a group index",
)
CONTROLS = Limit(200, "there may be {} controls", "replace related ones by their sum")
OUTPUTS = Limit(
    200, "there may be {} outputs, counting each component of a vector", "ask for fewer at a time"
)
POSTERIOR_OUTPUTS = Limit(
    10_000,
    "a posterior may have {} outputs, counting each component of a vector",
    "ask for fewer at a time",
)
STEPS = Limit(100_000, "there may be {} steps", "use fewer, or longer ones")
STEP_LINES = Limit(
    200, "there may be {} lines of states", 'make similar states one vector, as in "x[t][3]"'
)
STATE_VALUES = Limit(
    250_000,
    "the states may have {} values over all steps, counting each component of a vector",
    "use fewer steps, or fewer states",
)
DENSITIES = Limit(
    200, "there may be {} typed densities", "give variables of one density a vector, as in x[300]"
)
TABLES = Limit(
    20,
    "there may be {} truncations that lie far out in a tail",
    "give variables of one distribution a vector, as in x[100]",
)
NAME_LENGTH = Limit(1000, "a name may have {} characters", "shorten it")
OPERATIONS = Limit(
    500_000,
    "formulas may have {} operations in all, counting a definition in each field that uses it",
    "use vectors, with sum, prod or cumsum, for repeated parts",
)
SIZE = Limit(
    10_000_000,
    "a list or matrix may contain {} numbers",
    "use fewer rows, or write a product with a matrix as a sum over its columns",
)
CONSTANTS = Limit(
    20_000_000,
    "the constant lists that formulas use and define may contain {} numbers in all",
    "use fewer rows, or fewer lists made from them",
)
WORK = Limit(
    500_000_000,
    "formulas may compute {} numbers for one point",
    "use fewer rows, or fewer operations on them",
)
HELD = Limit(
    20_000_000,
    "a formula may store {} numbers at once for one point",
    "use fewer rows, or reduce each long vector with sum before the next is needed",
)
