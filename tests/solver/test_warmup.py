"""After the warm-up, no answer waits for the compiler."""

import subprocess
import sys

SCRIPT = """
import gc
from numba.core.registry import CPUDispatcher
import tvws
from tvws.answers.editing.presets import RATIO_PRESETS, preset
from tvws.answers.pipeline import warmup

def versions():
    kernels = [each for each in gc.get_objects() if type(each) is CPUDispatcher and each.__module__.startswith("tvws")]
    return {(kernel.__module__, kernel.__name__, str(types)) for kernel in kernels for types in kernel.signatures}

warmup.main()
before = versions()
table = {"receiver.protection_ratio_db": RATIO_PRESETS["us"].ratios_db, "solver.gap": 0.05}
for name, changes, constraint in [
    ("sample", {}, "exact"),
    ("sample", {"layout.pixel_km": 10, "protection.scope": "pixel"}, "combined"),
    ("sample", table | {"layout.pixel_km": 3.7}, "aci"),
    ("two-systems", {"layout.pixel_km": 10}, "cci"),
    ("region", {"layout.pixel_km": 10}, "fcc"),
    ("terrain", {"layout.pixel_km": 20, "protection.scope": "pixel"}, "exact"),
]:
    solution = tvws.solve(preset(name).replace(changes), constraint, cache=False)
    tvws.validate(solution, "fenton-wilkinson", cache=False)
assert len(before) > 20 and versions() == before, versions() - before
"""


def test_the_presets_need_no_kernel_that_the_warm_up_left_out(root):
    done = subprocess.run([sys.executable, "-c", SCRIPT], cwd=root, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
