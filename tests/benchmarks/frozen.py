"""How soon the frozen app's window appears, against the checkout's. It needs X and xdotool.

python tests/benchmarks/frozen.py [PROGRAM]
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time


def seconds_to_window(command):
    """For a new user, whose home has no caches."""
    with tempfile.TemporaryDirectory() as home:
        names = ("HOME", "XDG_CONFIG_HOME", "XDG_STATE_HOME")
        began = time.perf_counter()
        with subprocess.Popen(command, env=os.environ | dict.fromkeys(names, home)) as process:
            search = ["xdotool", "search", "--onlyvisible", "--pid", str(process.pid)]
            while subprocess.run(search, capture_output=True).returncode:
                assert process.poll() is None, "it ended without a window"
                time.sleep(0.05)
            seconds = time.perf_counter() - began
            process.terminate()
    return seconds


if __name__ == "__main__":
    commands = [sys.argv[1:] or ["dist/mcdesk/mcdesk"], [sys.executable, "-m", "mcdesk"]]
    frozen, source = zip(*(map(seconds_to_window, commands) for _ in range(9)), strict=True)
    median = statistics.median(frozen)
    print(f"frozen: median {median:.2f} s, longest {max(frozen):.2f} s")
    print(f"that is {median / statistics.median(source):.2f} times the checkout's")
