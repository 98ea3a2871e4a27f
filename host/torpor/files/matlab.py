"""The one vector of numbers in a MATLAB file.

scipy's reader crashes the interpreter on some damaged files, so it runs in a process of its own.
"""

import io
import math
import subprocess
import sys

import numpy as np
from numpy.typing import NDArray

from torpor.errors import InputError
from torpor.files.tables import FilePath, read_bytes

_NOT_ONE_VECTOR = 3  # the child's exit status


def read_vector(path: FilePath, max_length: int) -> NDArray[np.float64]:
    command = [sys.executable, "-P", "-m", __name__, str(max_length)]
    child = subprocess.run(command, input=read_bytes(path), capture_output=True)
    if child.returncode == _NOT_ONE_VECTOR:
        raise InputError(path, f"must hold just one vector, of up to {max_length:,} real numbers")
    if child.returncode:
        raise InputError(path, "is damaged, or is not a MATLAB file of version 7.2 or older")
    return np.frombuffer(child.stdout)


def _convert(content: bytes, max_length: int) -> int:
    from scipy.io import loadmat, whosmat

    vectors = {
        name: max(shape)
        for name, shape, kind in whosmat(io.BytesIO(content))
        if kind in ("double", "single") and math.prod(shape) == max(shape) > 1
    }
    if len(vectors) != 1 or max(vectors.values()) > max_length:
        return _NOT_ONE_VECTOR
    (name,) = vectors
    values = loadmat(io.BytesIO(content), variable_names=[name])[name]
    if np.iscomplexobj(values):
        return _NOT_ONE_VECTOR
    sys.stdout.buffer.write(values.astype(float).tobytes())
    return 0


if __name__ == "__main__":
    sys.exit(_convert(sys.stdin.buffer.read(), int(sys.argv[1])))
