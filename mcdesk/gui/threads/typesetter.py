"""LaTeX to SVG. ziamath can take a second and cannot be interrupted, so it has its own thread."""

import re
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import lru_cache

from mcdesk.errors import allow_interruption

SIZE = 20  # of the type, in the SVG's units
_POLL_SECONDS = 0.02
_thread = ThreadPoolExecutor(1, "typesetter")  # one, as its fonts cannot be shared

_Replacement = str | Callable[[re.Match[str]], str]
# Each pattern is a form that ziamath draws badly.
_IN_LATEX: dict[str, _Replacement] = {
    # Outside text, the sign in "= -1" would be spaced as a subtraction.
    r"(\\(?:text[a-z]*|mbox)\s*\{[^{}]*\})|(=|\\approx)\s*-": lambda m: m[1] or f"{m[2]}{{-}}",
    # An equation's number would go to the margin of a whole page, or be given twice.
    r"\\tag\s*\{([^{}]*)\}": r"\\quad\\text{(\1)}",
    r"\\(begin|end)\{(?:align|split)\}": r"\\\1{aligned}",
    r"\\(?:label\s*\{[^{}]*\}|nonumber\b|notag\b|(?:begin|end)\{equation\*?\})": "",
    r"\\(math(?:bb|bf|cal))\s+(\w)": r"\\\1{\2}",  # without braces, the font would be lost
    r"(\\operatorname\{\w+\})\s*(?=[A-Za-z])": r"\1\\,",  # it would touch its argument
    r"(?<!\\left)(?<!\\right)\\[lr]vert\b": "|",  # it would be as tall as the whole line
}
_IN_MATHML: dict[str, _Replacement] = {
    r'rowspacing="3pt"': 'rowspacing="0.55em"',  # the lines of a derivation would touch
    r"(<mtext[^>]*>)-": r"\1&#45;",  # it would be taken for the sign of an earlier number
    # A sum, product, integral or union would stretch, and make brackets around it 100 lines tall.
    r"<mo>(?=&#x0(?:220F|221[01]|222[B-E]|22C[0-3]);)": '<mo stretchy="false">',
    # The hat on one letter would be twice as wide as the letter.
    r'(<mover accent="true">(?:<mrow>)?<mi\b[^>]*>[^<]*</mi>(?:</mrow>)?)<mo>&#x00302;': (
        r'\1<mo stretchy="false">&#710;'
    ),
}


def begin(latex: str, inline: bool = False) -> Future[bytes]:
    return _thread.submit(_svg, latex, inline)


def svg_of(line: str, inline: bool = False) -> bytes:
    """Return a line of LaTeX as SVG. The wait for it can be interrupted."""
    allow_interruption()
    future = begin(line, inline)
    try:
        while not wait([future], _POLL_SECONDS).done:
            allow_interruption()
        return future.result()
    finally:
        future.cancel()


@lru_cache(maxsize=256)
def _svg(latex: str, inline: bool) -> bytes:
    import ziamath  # here, so that loading its fonts does not delay the first window
    from ziamath.tex import tex2mml

    ziamath.config.svg2 = False  # QtSvg does not know SVG 2's <use href>
    mathml = _rewritten(tex2mml(_rewritten(latex, _IN_LATEX), inline), _IN_MATHML)
    return str(ziamath.Math(mathml, size=SIZE).svg()).encode()


def _rewritten(text: str, rules: Mapping[str, _Replacement]) -> str:
    for pattern, replacement in rules.items():
        text = re.sub(pattern, replacement, text)
    return text
