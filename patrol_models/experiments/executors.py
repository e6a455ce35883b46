"""Where runs happen: on this machine, or on a Dask cluster."""

import json
import secrets
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from patrol_models.basics.errors import InputError, SolverError, warn
from patrol_models.experiments.pool import execute, release

CONNECT_SECONDS = 10.0
# Journals hold this text, and a resumed study knows such runs by it.
LOST_WITH_WORKER = "every Dask worker that tried this run died"

Outcome = dict[str, Any]


@dataclass(frozen=True)
class Executor:
    """``capacity`` says how many tasks to keep submitted; ``outcome`` reads a finished future.

    An outcome of None means that the run was lost before it began, and is to be submitted again.
    """

    submit: Callable[[dict[str, Any]], Future[Outcome]]
    capacity: Callable[[], int]
    outcome: Callable[[Future[Outcome]], Outcome | None]


@contextmanager
def local_executor(workers: int) -> Iterator[Executor]:
    """Each thread only watches a child process, so no two solves ever share one."""
    token = secrets.token_hex(16)
    with ThreadPoolExecutor(workers) as threads:
        try:
            yield Executor(lambda task: threads.submit(execute, token, task), lambda: workers, Future.result)
        finally:
            release(token)


@contextmanager
def cluster_executor(address: str, workers: int | None) -> Iterator[Executor]:
    client = _connect(address)
    from distributed import Event, KilledWorker

    token = secrets.token_hex(16)
    executor = client.get_executor(pure=False)
    # Dask holds a worker's death against every task that it had queued, so each task says when it begins.
    begun: dict[Future[Outcome], Any] = {}

    @contextmanager
    def explained() -> Iterator[None]:
        try:
            yield
        except SolverError:
            raise
        except Exception as error:
            raise SolverError(
                f"the Dask cluster at {address} failed ({type(error).__name__}: {error}); check that it is "
                "up, with this version of patrol-models on every machine, and run again to resume"
            ) from None

    def submit(task: dict[str, Any]) -> Future[Outcome]:
        with explained():
            # As bytes, Dask passes the task on without searching it for keys of other tasks.
            packed, name = json.dumps(task).encode(), f"patrol-begun-{secrets.token_hex(8)}"
            future: Future[Outcome] = executor.submit(_execute_packed, token, packed, name)
            begun[future] = Event(name, client)
            return future

    def threads() -> int:
        with explained():
            return sum(client.nthreads().values())

    def outcome(future: Future[Outcome]) -> Outcome | None:
        with explained():
            has_begun = (event := begun.pop(future)).is_set()
            event.clear()
            try:
                return future.result()
            except KilledWorker:
                return {"status": "crashed", "message": LOST_WITH_WORKER} if has_begun else None

    with client:
        if not threads():
            warn(f"the Dask cluster at {address} has no workers yet; waiting for one")
        try:
            # A second task for each thread hides the time that tasks spend on the network.
            yield Executor(submit, lambda: workers or max(1, 2 * threads()), outcome)
        finally:
            with suppress(Exception):
                client.run(release, token, on_error="ignore", callback_timeout=CONNECT_SECONDS)


def _execute_packed(token: str, task: bytes, begun: str) -> Outcome:
    from distributed import Event

    Event(begun).set()
    return execute(token, json.loads(task))


def _connect(address: str) -> Any:
    # Given no address, Dask would start a cluster of its own.
    if not isinstance(address, str) or not address.strip():
        raise InputError(f"the scheduler is {address!r}; give its address, such as tcp://127.0.0.1:8786")
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask; run: pip install 'patrol-models[dask]'") from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {address!r} ({error}); check the address, and that it is up"
        ) from None
