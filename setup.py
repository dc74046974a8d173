"""Builds the Cython kernels. Everything else is in pyproject.toml."""

import os
from pathlib import Path

import numpy as np
from Cython.Build import cythonize
from setuptools import Extension, setup

PACKAGE = Path("adtool")
# With bounds checks and AddressSanitizer, for `make fuzz`.
CHECKED = os.environ.get("ADTOOL_CHECKED") == "1"
GENERATED = "build/checked" if CHECKED else "build/cython"
# Cython's own support code, compiled once for all modules.
SHARED = "adtool.core._cython"

SANITIZER = ["-fsanitize=address"] if CHECKED else []
# Contraction into fused multiply-adds would make a replay round differently from its recording.
FLAGS = ["-ffp-contract=off", "-fno-math-errno", "-fno-plt", *SANITIZER]
FLAGS += ["-O1", "-g"] if CHECKED else ["-O3", "-g0"]


def extension(name: str, source: Path) -> Extension:
    folders = [PACKAGE / "core", source.parent]
    return Extension(
        name,
        [str(source)],
        include_dirs=[*map(str, folders), np.get_include()],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_2_0_API_VERSION")],
        depends=[str(header) for folder in folders for header in folder.glob("*.h")],
        extra_compile_args=FLAGS,
        extra_link_args=SANITIZER,
    )


if __name__ == "__main__":  # Cython's worker processes may import this file
    os.makedirs(GENERATED, exist_ok=True)
    sources = sorted(PACKAGE.rglob("*.pyx"))
    modules = [extension(".".join(pyx.with_suffix("").parts), pyx) for pyx in sources]
    setup(
        ext_modules=cythonize(
            [extension(SHARED, Path(GENERATED, "_cython.c")), *modules],
            build_dir=GENERATED,
            nthreads=os.cpu_count() or 1,
            shared_utility_qualified_name=SHARED,
            compiler_directives={
                "language_level": 3,
                "boundscheck": CHECKED,
                "show_performance_hints": not CHECKED,
                "initializedcheck": CHECKED,
                "wraparound": False,
                "cdivision": True,
                "auto_pickle": False,
                "binding": False,
            },
        ),
        options={"build_ext": {"parallel": os.cpu_count()}},
    )
