"""Builds the Cython core. Everything else is in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

CORE = Path("adtool/core")
CHECKED = os.environ.get("ADTOOL_CHECKED") == "1"

# Contraction into fused multiply-adds would make a replay round differently from its recording.
FLAGS = ["-O3", "-fno-plt", "-ffp-contract=off", "-fno-math-errno", "-g" if CHECKED else "-g0"]

extensions = [
    Extension(
        f"adtool.core.{source.stem}",
        [str(source)],
        include_dirs=[str(CORE)],
        depends=[str(header) for header in CORE.glob("*.h")],
        extra_compile_args=FLAGS,
    )
    for source in sorted(CORE.glob("*.pyx"))
]

setup(
    ext_modules=cythonize(
        extensions,
        build_dir="build/checked" if CHECKED else "build/cython",
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
