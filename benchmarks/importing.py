"""Opening CoDiPack's files, as whole processes."""

import json
import sys
from collections.abc import Iterator

import numpy as np

import adtool

from .measure import (
    FOLDER,
    Figure,
    adtool_command,
    best_times,
    burgers_tape,
    peak_megabytes,
    process,
)


def figures() -> Iterator[Figure]:
    tape, binary, text = burgers_tape("jacobian"), FOLDER / "burgers.dat", FOLDER / "burgers.txt"
    adtool.save(tape, binary, "codipack-binary")
    gradient = json.loads(adtool_command("reverse", binary, "--json")())["gradient"]["x"]
    np.testing.assert_allclose(gradient[101], 0.00459688673431309, 1e-13)
    reader = process(sys.executable, "-c", f"import numpy; open({str(binary)!r}, 'rb').read()")
    times = best_times(adtool_command("reverse", binary), reader)
    yield Figure(
        "`adtool reverse` on the binary export / importing NumPy and reading it",
        *times,
        "s",
        at_most=4,
    )

    adtool.save(tape, text, "codipack-text")
    peaks = (
        peak_megabytes(f"import adtool; adtool.load({str(path)!r})") for path in (text, binary)
    )
    yield Figure(
        f"peak memory, loading {text.stat().st_size / 1e6:.0f} MB of text / the binary",
        *peaks,
        "MB",
    )
    text.unlink()
