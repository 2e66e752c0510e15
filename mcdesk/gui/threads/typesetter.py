"""LaTeX to SVG. ziamath can take a second and cannot be interrupted, so it has its own thread."""

import re
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import lru_cache

from mcdesk.errors import allow_interruption

SIZE = 20  # of the type, in the SVG's units
_POLL_SECONDS = 0.02
_thread = ThreadPoolExecutor(1, "typesetter")  # one, as its fonts cannot be shared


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

    ziamath.config.svg2 = False  # QtSvg does not know SVG 2's <use href>
    latex = re.sub(r"(?<==)\s*-", "{-}", latex)  # it would space this sign as a subtraction
    return str(ziamath.Latex(latex, size=SIZE, inline=inline).svg()).encode()
