"""A batch on a Dask cluster. Dask does the scheduling, and the recovery from a lost worker."""

from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..errors import ClusterError
from ..lowlevel.evaluation import BUILT_IN
from ..lowlevel.function import REGISTRY, Rules
from ..lowlevel.traits import TRAITS_BY_NAME, StoreTraits
from ..tape import Floats, Tape
from .batches import BatchRunner, Pieces, Rows, joined

TASKS_PER_THREAD = 8
ATTEMPTS = 3
CONNECT_SECONDS = 10


@dataclass
class Shipment:
    """What goes to each worker, once. It has the user's rules, which the workers need not
    import."""

    tape: Tape
    weights: Floats | None
    rules: dict[str, Rules]
    traits: dict[str, StoreTraits]

    def __reduce__(self) -> Any:
        return Shipment, (self.tape, self.weights, self.rules, self.traits)

    @cached_property
    def runner(self) -> BatchRunner:
        REGISTRY.update(self.rules)
        TRAITS_BY_NAME.update(self.traits)
        return BatchRunner(self.tape, self.weights, 1)


def run_on_worker(shipment: Shipment, points: Floats, first: int) -> Rows:
    runner = shipment.runner
    return joined(runner.empty_rows(0), runner.run(points, first, threads=1), None)


@contextmanager
def connected(client: Any) -> Iterator[Any]:
    """`client` is a Dask client, or a scheduler's address."""
    if not isinstance(client, str):
        yield client
        return
    try:
        from distributed import Client
    except ImportError:
        raise ClusterError("A cluster needs Dask. Install adtool's `dask` extra.") from None
    try:
        own = Client(client, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ClusterError(
            f"No Dask scheduler answers at {client}: {error}. Check the address."
        ) from error
    with own:
        yield own


def run_on_cluster(
    client: Any, tape: Tape, weights: Floats | None, points: Floats, lanes: int
) -> Pieces:
    """The results, in order."""
    names = {kind.function for kind in tape.totals.calls} - BUILT_IN
    kinds = {traits for kind in tape.totals.calls for traits in kind.traits}
    rules = {name: REGISTRY[name] for name in names & REGISTRY.keys()}
    traits = {name: TRAITS_BY_NAME[name] for name in kinds & TRAITS_BY_NAME.keys()}
    with connected(client) as client:
        tasks = TASKS_PER_THREAD * max(sum(client.nthreads().values()), 1)
        size = lanes * max(-(-len(points) // (lanes * tasks)), 1)
        due = list(range(0, len(points), size))
        for _ in range(ATTEMPTS):
            futures = []
            try:
                shipment = client.scatter(
                    Shipment(tape, weights, rules, traits), broadcast=True, hash=False
                )
                futures = [
                    client.submit(run_on_worker, shipment, points[k : k + size], k, pure=False)
                    for k in due
                ]
                for future in futures:
                    yield future.result()
                    due.pop(0)
                return
            except CancelledError:
                continue  # every worker that held the tape is gone, so it must travel again
            except TimeoutError:
                break
            finally:
                client.cancel(futures)
    raise ClusterError("The cluster has no workers, or keeps losing them. Check its logs.")
