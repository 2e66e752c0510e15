"""LaTeX as SVG. ziamath can take a second and cannot be interrupted, so it has its own thread."""

from concurrent.futures import ThreadPoolExecutor, wait

from mcdesk.errors import allow_interruption

_PATIENCE_SECONDS = 0.02
_thread = ThreadPoolExecutor(1, "typesetter")  # one, as its fonts cannot be shared


def svg_of(line: str) -> bytes:
    allow_interruption()
    future = _thread.submit(_svg, line)
    try:
        while not wait([future], _PATIENCE_SECONDS).done:
            allow_interruption()
        return future.result()
    finally:
        future.cancel()


def _svg(line: str) -> bytes:
    import ziamath  # here, so that loading its fonts does not delay the first window

    ziamath.config.svg2 = False  # QtSvg does not know SVG 2's <use href>
    return str(ziamath.Latex(line, size=20).svg()).encode()
