"""Stochastic arithmetic: a formula whose every rounding is perturbed at random.

The perturbed formula differs from the plain one by a few times its rounding error. See Vignes
(1993), "A stochastic arithmetic for reliable scientific computation".
"""

import numpy as np

from mcdesk.arrays import Real
from mcdesk.formula import wide
from mcdesk.formula.functions import FUNCTIONS
from mcdesk.formula.graph import Node, Operation, apply, rewritten
from mcdesk.formula.operations import SUBTRACT, divide, multiply

# Several sizes, so that two equal numbers are seldom moved alike.
_FACTORS = 1 + 2.0**-52 * np.array([-2, -1.5, -1, 1, 2])


def perturbed(formula: Node, rng: np.random.Generator) -> Node:
    """Return the formula with each inexact result moved by one or two units in its last place.

    Conditions and other steps keep their values: a move across one is a jump, not lost precision.
    So do Python functions, which would have to be called again.
    """

    def factors(result: Real, *arguments: Real) -> Real:
        is_exact = (result == np.rint(result)) & (np.abs(result) < 2.0**53)
        for argument in arguments:
            is_exact &= argument == np.rint(argument)
        return np.where(is_exact, 1.0, _FACTORS[rng.integers(len(_FACTORS), size=np.shape(result))])

    def move_wide(*numbers: wide.Wide) -> wide.Wide:
        plain = (np.where(number.fits(), number.narrow(), np.nan) for number in numbers)
        return wide.multiply(numbers[0], wide.widen(factors(*plain)))

    move = Operation(lambda *numbers: numbers[0] * factors(*numbers), move_wide, amplifies=False)

    def rule(node: Node, arguments: tuple[Node, ...]) -> Node:
        operation = (node.folded or node).operation
        if operation is None or operation.continuity == "stepped" or operation.opaque:
            return node
        if operation.plain is np.mod:  # or a huge number would stay a whole one, with remainder 0
            turns = FUNCTIONS["floor"].build(divide(*(node.folded or node).arguments))
            return apply(SUBTRACT, arguments[0], multiply(arguments[1], turns))
        result = apply(operation, *arguments, shape=node.shape)
        elementwise = (each for each in arguments if each.shape in ((), node.shape))
        return apply(move, result, *elementwise, shape=node.shape) if operation.rounds else result

    return rewritten(formula, rule)
