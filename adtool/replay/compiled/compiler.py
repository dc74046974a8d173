"""Builds generated C with the machine's compiler, and keeps it in a cache of the user's own."""

import ctypes
import hashlib
import os
import platform
import shlex
import shutil
import stat
import subprocess
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

# Without contraction, a compiled statement rounds as an interpreted one does.
FLAGS = "-O2 -ftree-vectorize -fopenmp-simd -ffp-contract=off -fno-math-errno -fno-trapping-math"
LINKING = "-w -fPIC -shared -pipe"
SECONDS = 120
MOST_CACHED = 500
DIGEST_BYTES = 32


def find_compiler() -> list[str] | None:
    try:
        name, *options = shlex.split(os.environ.get("CC") or "cc")
    except ValueError:
        return None
    return [path, *options] if (path := shutil.which(name)) else None


@cache
def processor_flags() -> tuple[str, ...]:
    with suppress(OSError), open("/proc/cpuinfo") as facts:
        flags = next((line.split() for line in facts if line.startswith("flags")), [])
        return ("-mavx2",) if "avx2" in flags else ()
    return ()


def is_private(status: os.stat_result) -> bool:
    return status.st_uid == os.geteuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def cache_folder() -> Path | None:
    """None unless nobody else can write to it: what lies there is run."""
    with suppress(OSError, RuntimeError):
        base = Path(os.environ.get("XDG_CACHE_HOME", ""))
        usual = (base if base.is_absolute() else Path.home() / ".cache") / "adtool"
        folder = Path(os.environ.get("ADTOOL_CACHE") or usual).absolute()
        folder.mkdir(0o700, parents=True, exist_ok=True)
        if is_private(folder.stat()) and os.access(folder, os.W_OK):
            return folder
    return None


def is_whole(path: Path) -> bool:
    """A library ends in the hash of the rest, since loading a damaged one would crash."""
    with suppress(OSError):
        data = path.read_bytes()
        matches = hashlib.sha256(data[:-DIGEST_BYTES]).digest() == data[-DIGEST_BYTES:]
        return matches and is_private(path.stat())
    return False


def build(command: list[str], source: str, path: Path) -> None:
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        draft = Path(scratch, path.name)
        whole = [*command, "-x", "c", "-", "-lm", "-o", str(draft)]
        subprocess.run(
            whole, input=source.encode(), capture_output=True, check=True, timeout=SECONDS
        )
        data = draft.read_bytes()
        draft.write_bytes(data + hashlib.sha256(data).digest())
        draft.chmod(0o700)
        draft.replace(path)
    with suppress(OSError):  # another process may be at it too
        for old in sorted(path.parent.glob("loops-*.so"), key=os.path.getmtime)[:-MOST_CACHED]:
            old.unlink()


def library_of(source: str) -> ctypes.CDLL | None:
    """None if there is no compiler, or if it fails: the tape then runs in the other ways."""
    if not (compiler := find_compiler()):
        return None
    command = [*compiler, *FLAGS.split(), *processor_flags(), *LINKING.split()]
    with suppress(OSError, subprocess.SubprocessError):
        facts = repr((command, os.path.getmtime(compiler[0]), platform.machine(), source))
        name = f"loops-{hashlib.sha256(facts.encode()).hexdigest()[:40]}.so"
        if folder := cache_folder():
            if not is_whole(folder / name):
                build(command, source, folder / name)
            os.utime(folder / name)
            return ctypes.CDLL(str(folder / name))
        with tempfile.TemporaryDirectory() as scratch:
            build(command, source, Path(scratch, name))
            return ctypes.CDLL(str(Path(scratch, name)))
    return None
