"""The settings that decide how sums are rounded, and those that imitate an older processor."""

import json
import os
import platform
import subprocess
import sys
from collections.abc import Mapping

VARIABLES = (
    "OPENBLAS_CORETYPE",
    "NPY_DISABLE_CPU_FEATURES",
    "NPY_ENABLE_CPU_FEATURES",
    "GLIBC_TUNABLES",
)

#: Before its version 2.33, glibc's names for these end in "_Usable".
_NO_FMA = "glibc.cpu.hwcaps=-AVX2,-FMA,-FMA4,-AVX2_Usable,-FMA_Usable,-FMA4_Usable"

#: Prints a digest of each library's results, and whether NumPy is using AVX2.
_PROBE = """
import hashlib, json, math, numpy as np
x = np.arange(1, 40_001) / 4_001
matrix, single = x.reshape(200, 200), x.astype("float32")
results = {
    "BLAS": [matrix @ matrix, matrix @ x[:200]],
    "NumPy": [np.exp(single), np.log(single), np.tanh(x)],
    "the C library": [[f(each) for each in x] for f in (math.exp, math.log, math.sin)],
}
digests = {
    name: hashlib.sha256(b"".join(np.array(part).tobytes() for part in parts)).hexdigest()
    for name, parts in results.items()
}
found = np.show_config("dicts")["SIMD Extensions"].get("found", [])
print(json.dumps([digests, "X86_V3" in found or "AVX2" in found]))
"""


class NothingOlder(Exception):
    """This machine has no older arithmetic to offer, which is no fault of the book's."""


class NotImitated(Exception):
    """The settings should have changed the arithmetic, and did not."""


def settings() -> str:
    """The caller's own settings. Outputs that were made under others are out of date."""
    return json.dumps([os.environ.get(name, "") for name in VARIABLES])


def older() -> dict[str, str]:
    """The variables under which an x86 processor computes as one without AVX2 or FMA does."""
    if platform.machine().lower() not in ("x86_64", "amd64"):
        raise NothingOlder(
            f"Only an x86 processor can imitate an older one, and this is {platform.machine()}."
        )
    return {
        # A machine that sets this may compute wrongly under any other value.
        "OPENBLAS_CORETYPE": os.environ.get("OPENBLAS_CORETYPE") or "Nehalem",
        "NPY_DISABLE_CPU_FEATURES": "X86_V3 X86_V4 AVX512_ICL AVX512_SPR",
        "NPY_ENABLE_CPU_FEATURES": "",  # NumPy refuses to have both
        "GLIBC_TUNABLES": ":".join(filter(None, [os.environ.get("GLIBC_TUNABLES"), _NO_FMA])),
    }


def changes(variables: Mapping[str, str]) -> dict[str, bool]:
    """For each library, whether its results differ under these variables. One at least does."""
    usual, usually_modern = _probe({})
    other, still_modern = _probe(variables)
    changed = {name: usual[name] != other[name] for name in usual}
    if still_modern or (usually_modern and not any(changed.values())):
        raise NotImitated(f"These settings did not bring an older arithmetic: {dict(variables)}")
    if not any(changed.values()):
        raise NothingOlder("This machine already computes as an older processor does.")
    return changed


def _probe(variables: Mapping[str, str]) -> tuple[dict[str, str], bool]:
    env = {**os.environ, "OPENBLAS_NUM_THREADS": "1", **variables}
    done = subprocess.run([sys.executable, "-c", _PROBE], env=env, capture_output=True, text=True)
    if done.returncode:
        raise NotImitated(f"NumPy does not run under the settings {variables}:\n{done.stderr}")
    digests, modern = json.loads(done.stdout)
    return digests, modern
