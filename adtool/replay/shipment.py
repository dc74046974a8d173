"""What goes to a cluster's workers. It travels as bytes, so the scheduler needs no adtool."""

import pickle
import sys
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from pathlib import Path

import xxhash

from .. import __version__
from ..errors import ClusterError, optional
from ..lowlevel.evaluation import BUILT_IN
from ..lowlevel.function import JOB, REGISTRY, Job
from ..lowlevel.traits import TRAITS_BY_NAME
from ..tape import Floats, Tape
from ..tape.sites import is_installed
from .batches import BatchRunner, Rows, joined


@cache
def release() -> str:
    """The version, and a digest of the code: two checkouts may have one version."""
    digest = xxhash.xxh3_64()
    for file in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(file.read_bytes())
    return f"{__version__}+{digest.hexdigest()[:8]}"


@dataclass(frozen=True)
class Shipment:
    tape: Tape
    weights: Floats | None
    job: Job

    @cached_property
    def runner(self) -> BatchRunner:
        return BatchRunner(self.tape, self.weights, 1)


def job_for(tape: Tape) -> Job:
    """An inner tape may call any function that is loaded."""
    names = {kind.function for kind in tape.totals.calls}
    traits = {name for kind in tape.totals.calls for name in kind.traits}
    if "adtool.tape" in traits:
        names, traits = set(REGISTRY), set(TRAITS_BY_NAME)
    rules = {("low-level function", n): REGISTRY[n] for n in (names & REGISTRY.keys()) - BUILT_IN}
    return Job(
        rules | {("store traits", n): TRAITS_BY_NAME[n] for n in traits & TRAITS_BY_NAME.keys()}
    )


def packed(tape: Tape, weights: Floats | None) -> bytes:
    """The user's own modules go by value, as the workers may not be able to import them."""
    cloudpickle, job = optional("cloudpickle", "A cluster", ClusterError), job_for(tape)
    registered = cloudpickle.list_registry_pickle_by_value()
    with ExitStack() as stack:
        for name, module in list(sys.modules.items()):
            file = getattr(module, "__dict__", {}).get("__file__")
            is_own = isinstance(file, str) and file.endswith(".py") and not is_installed(file)
            if (
                is_own
                and name.partition(".")[0] != "adtool"
                and name not in registered
                and module.__name__ == name
            ):
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            return bytes(cloudpickle.dumps(Shipment(tape, weights, job)))
        except (pickle.PicklingError, TypeError, AttributeError) as error:
            raise ClusterError(
                f"The tape's low-level functions cannot be sent to the workers: {error}. Install"
                " their module on all machines, or leave the cluster out."
            ) from error


@lru_cache(maxsize=4)
def unpacked(data: bytes) -> Shipment:
    return pickle.loads(data)  # type: ignore[no-any-return]


def run_piece(data: bytes, points: Floats, first: int) -> Rows:
    shipment = unpacked(data)
    token = JOB.set(shipment.job)
    try:
        return joined(shipment.runner.empty_rows(0), shipment.runner.run(points, first, 1), None)
    finally:
        JOB.reset(token)


def task() -> Callable[[bytes, Floats, int], bytes | str]:
    """A local function, which is sent by value. It returns pickled rows, or what a worker lacks."""
    wanted = release()

    def run_on_worker(data: bytes, points: Floats, first: int) -> bytes | str:
        import pickle
        from importlib import import_module

        try:
            version = import_module("adtool").__version__
        except (ImportError, AttributeError) as error:
            return f"cannot import adtool ({error}). Install it there"
        try:
            own = import_module("adtool.replay.shipment")
            version = own.release()
        except (ImportError, AttributeError):
            version = f"{version}, another build"
        if version != wanted:
            return f"has adtool {version}, and this process {wanted}. Install the same everywhere"
        try:
            return pickle.dumps(own.run_piece(data, points, first))
        except ImportError as error:
            return f"lacks what the tape needs ({error}). Install that there"

    return run_on_worker
