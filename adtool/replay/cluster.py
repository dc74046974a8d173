"""A batch on a Dask cluster. Dask does the scheduling, and the recovery from a lost worker."""

import pickle
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from ..errors import ClusterError, optional
from ..tape import Floats, Tape
from ..tape.variables import UNKNOWN
from .batches import BatchRunner, Failure, Pieces, Rows
from .shipment import packed, task

TASKS_PER_THREAD = 8
ATTEMPTS = 3
CONNECT_SECONDS = 10
LOST = "The cluster has no workers, keeps losing them, or has lost its scheduler. Check its logs."


@contextmanager
def connected(client: Any) -> Iterator[Any]:
    """`client` is a Dask client, a cluster, or a scheduler's address."""
    distributed = optional("distributed", "A cluster", ClusterError)
    if isinstance(client, distributed.Client):
        if client.status != "running":
            raise ClusterError(f"The Dask client is {client.status}. Connect a new one.")
        yield client
        return
    if not isinstance(client, str | distributed.deploy.Cluster):
        raise ClusterError(
            f"client is a {type(client).__name__}. Give a Dask Client, a cluster or an address."
        )
    try:
        own = distributed.Client(client, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise ClusterError(
            f"No Dask scheduler answers at {client}: {error}. Check the address."
        ) from error
    try:
        yield own
    finally:
        with suppress(OSError):
            own.close()


def is_loss(error: Exception) -> bool:
    """Of a worker or the scheduler. A task's own error is a result, or else a fault of ours."""
    names = {kind.__name__ for kind in type(error).__mro__}
    is_named = not names.isdisjoint({"KilledWorker", "ClosedClientError"})
    return is_named or isinstance(error, CancelledError | OSError)


def attempt(client: Any, data: bytes, points: Floats, due: list[int], size: int) -> Iterator[Rows]:
    """The pieces that begin at `due`, in order, until the cluster loses one."""
    futures, run_on_worker = [], task()
    try:
        shipment = client.scatter([data], broadcast=True, hash=False)[0]
        futures = [
            client.submit(run_on_worker, shipment, points[k : k + size], k, pure=False) for k in due
        ]
        for future in futures:
            if isinstance(answer := future.result(), str):
                raise ClusterError(f"A worker {answer}.")
            yield pickle.loads(answer)
    except Exception as error:
        if client.status == "running" and not is_loss(error):
            raise
    finally:
        with suppress(Exception):  # the scheduler may be gone
            client.cancel(futures if client.status == "running" else [])


def run_on_cluster(
    client: Any, tape: Tape, weights: Floats | None, points: Floats, runner: BatchRunner
) -> Pieces:
    """The results, in order. If the cluster is lost halfway, the remaining points are failures."""
    with connected(client) as client:
        data, done = packed(tape, weights), 0
        try:
            tasks = TASKS_PER_THREAD * max(sum(client.nthreads().values()), 1)
        except OSError as error:
            raise ClusterError(LOST) from error
        size = runner.lanes * max(-(-len(points) // (runner.lanes * tasks)), 1)
        # Once every worker that held the tape is gone, it must travel again.
        for _ in range(ATTEMPTS):
            if done < len(points) and client.status == "running":
                for rows in attempt(
                    client, data, points, list(range(done, len(points), size)), size
                ):
                    done += len(rows.outputs)
                    yield rows
    if done < len(points):
        if not done:
            raise ClusterError(LOST)
        rest = runner.empty_rows(len(points) - done)
        rest.outputs[...] = rest.gradients[...] = UNKNOWN
        rest.failures = [Failure(k, "cluster", None, None, LOST) for k in range(done, len(points))]
        yield rest
