"""Drawing in forks gives what drawing in turn does."""

import subprocess
import sys

SCRIPT = """
import os, sys, warnings
from moabb_mmi.report.page.forks import call_all

def call(number):
    warnings.warn("a glyph is missing")
    return number, os.getpid()

with warnings.catch_warnings(record=True) as caught:
    numbers, processes = zip(*call_all([lambda n=n: call(n) for n in range(5)], 2))
assert numbers == tuple(range(5))
assert (os.getpid() not in processes) == (sys.platform == "linux")
assert [str(it.message) for it in caught] == ["a glyph is missing"]
assert not {"sklearn", "scipy.stats"} & set(sys.modules)
"""


def test_results_keep_their_order_and_warnings_arrive():
    script = f"import moabb_mmi.report.page.report\n{SCRIPT}"
    ended = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=False
    )
    assert ended.returncode == 0, ended.stderr
