import subprocess
import sys

HELPER = """\
from sirenplan.compiled import kernel
from town.limits import STEP


@kernel(inline="always")
def step(value):
    return value {sign} STEP
"""
USER = """\
from sirenplan.compiled import kernel
from town.helper import step


@kernel()
def twice(value):
    return step(step(value))
"""


def test_a_cached_kernel_follows_the_helpers_and_constants_that_it_compiled_in(tmp_path):
    (package := tmp_path / "town").mkdir()
    (package / "user.py").write_text(USER)

    def result_and_cache_hits(sign, step):
        (package / "helper.py").write_text(HELPER.format(sign=sign))
        (package / "limits.py").write_text(f"STEP = {step}\n")
        code = "from town.user import twice; print(twice(10), len(twice.stats.cache_hits))"
        done = subprocess.run([sys.executable, "-B", "-c", code], cwd=tmp_path, capture_output=True, check=True)
        return tuple(map(int, done.stdout.split()))

    assert result_and_cache_hits("+", 1) == (12, 0)
    assert result_and_cache_hits("+", 1) == (12, 1)
    assert result_and_cache_hits("-", 1) == (8, 0)
    assert result_and_cache_hits("-", 3) == (4, 0)
