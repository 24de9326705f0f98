"""The kernels' calls, on SciPy's BLAS and on one with 64-bit integers: the OpenBLAS in NumPy's wheel."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

WIDE = """
import ctypes, sys
from scipy.linalg import cython_blas, cython_lapack

library, capsule = ctypes.CDLL(sys.argv[1]), ctypes.pythonapi.PyCapsule_New
capsule.restype, capsule.argtypes = ctypes.py_object, [ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p]
signatures = []
for table in cython_blas.__pyx_capi__, cython_lapack.__pyx_capi__:
    for name in table:
        if routine := getattr(library, f"scipy_{name}_64_", None):
            signatures.append(repr(table[name]).split('"')[1].replace("int *", "int64_t *").encode())
            table[name] = capsule(routine, signatures[-1], None)
"""
KERNELS = """
import numpy as np
from quadgen.basis.blas import INTEGER, L, T, potrf, syrk
from quadgen.basis.compiled import compiled

@compiled
def gram(rows, out):
    syrk(L, T, 2, 3, 1.0, rows, 3, 0.0, out, 2)

@compiled
def factorise(out, failed):
    potrf(L, 2, out, 2, failed)

out, failed = np.zeros((2, 2)), np.full(1, -1, INTEGER)
gram(np.array([[2.0, 0, 0], [1, 3, 4]]), out)
factorise(out, failed)
print(INTEGER, *failed, *out.ravel())
"""


@pytest.mark.slow
def test_integers_have_the_width_of_scipys_build_and_the_cache_tells_them_apart(tmp_path):
    libraries = list(Path(np.__file__).parents[1].glob("numpy.libs/libscipy_openblas64_*"))
    if not libraries:
        pytest.skip("needs the OpenBLAS of NumPy's wheel")
    (tmp_path / "kernels.py").write_text(KERNELS)
    for start, width in ("", "int32"), (WIDE, "int64"):
        command = [sys.executable, "-c", f"{start}\nimport kernels", libraries[0]]
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        output = subprocess.check_output(command, cwd=tmp_path, env=env, text=True)
        assert output.split() == [width, "0", "2.0", "1.0", "0.0", "5.0"]
    assert len(list(tmp_path.rglob("kernels.gram.*"))) == 2
