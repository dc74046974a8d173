"""Builds the Cython core. Everything else is in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

CORE = Path("adtool/core")
# With bounds checks and AddressSanitizer, for `make fuzz`.
CHECKED = os.environ.get("ADTOOL_CHECKED") == "1"
GENERATED = "build/checked" if CHECKED else "build/cython"
# Cython's own support code, compiled once for all modules.
SHARED = "adtool.core._cython"

SANITIZER = ["-fsanitize=address"] if CHECKED else []
# Contraction into fused multiply-adds would make a replay round differently from its recording.
FLAGS = ["-ffp-contract=off", "-fno-math-errno", "-fno-plt", *SANITIZER]
FLAGS += ["-O1", "-g"] if CHECKED else ["-O3", "-g0"]


def extension(name: str, source: object) -> Extension:
    return Extension(
        name,
        [str(source)],
        include_dirs=[str(CORE)],
        depends=[str(header) for header in CORE.glob("*.h")],
        extra_compile_args=FLAGS,
        extra_link_args=SANITIZER,
    )


if __name__ == "__main__":  # Cython's worker processes may import this file
    os.makedirs(GENERATED, exist_ok=True)
    modules = [extension(f"adtool.core.{pyx.stem}", pyx) for pyx in sorted(CORE.glob("*.pyx"))]
    setup(
        ext_modules=cythonize(
            [extension(SHARED, f"{GENERATED}/_cython.c"), *modules],
            build_dir=GENERATED,
            nthreads=os.cpu_count() or 1,
            shared_utility_qualified_name=SHARED,
            compiler_directives={
                "language_level": 3,
                "boundscheck": CHECKED,
                "initializedcheck": CHECKED,
                "wraparound": False,
                "cdivision": True,
                "auto_pickle": False,
                "binding": False,
            },
        ),
        options={"build_ext": {"parallel": os.cpu_count()}},
    )
