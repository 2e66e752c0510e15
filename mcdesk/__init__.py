"""A workbench for Monte Carlo integration. Only the names in __all__ are public."""

from mcdesk.engine.api import run, stream
from mcdesk.engine.result import Result
from mcdesk.errors import ProblemError
from mcdesk.problem.problem import Problem, load
from mcdesk.version import __version__

__all__ = ["Problem", "ProblemError", "Result", "__version__", "load", "run", "stream"]
