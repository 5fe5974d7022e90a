"""Where tasks run: here, in joblib's processes or on a Dask cluster."""

import contextlib
import uuid
from collections.abc import Generator, Iterator
from concurrent.futures import BrokenExecutor
from itertools import islice
from typing import Any

import cloudpickle
import joblib

from agents.playing import worker
from agents.playing.episode import Outcome
from agents.playing.worker import Failure, Task, Work

Results = Generator[tuple[Task, Outcome | Failure], None, None]


def run_tasks(work: Work, tasks: Iterator[Task], jobs: int, scheduler: str | None) -> Results:
    """Yield each task's result as it finishes."""
    if scheduler:
        return _on_cluster(work, tasks, scheduler)
    if uses_workers(jobs, scheduler):
        return _in_processes(work, tasks, jobs)
    return ((task, work.run(task)) for task in tasks)


def uses_workers(jobs: int, scheduler: str | None) -> bool:
    return bool(scheduler) or (jobs > 1 and _can_start_processes())


def _can_start_processes() -> bool:
    """Inside a worker of a pool, joblib warns and would play here, with no set-up."""
    with joblib.parallel_config(backend="loky"):
        return bool(joblib.effective_n_jobs(2) > 1)


def _in_processes(work: Work, tasks: Iterator[Task], jobs: int) -> Results:
    run_id = uuid.uuid4().hex
    parallel = joblib.Parallel(
        jobs,
        backend="loky",
        return_as="generator_unordered",
        batch_size=1,  # batches sized for a quick agent would hold back a slow one's results
        pre_dispatch="8*n_jobs",
        initializer=worker.install,
        initargs=(run_id, cloudpickle.dumps(work)),
    )
    try:
        yield from parallel(joblib.delayed(worker.run_installed)(run_id, task) for task in tasks)
    except BrokenExecutor as error:
        raise OSError(
            "a worker process died, from a crash or a lack of memory; finished episodes are "
            "stored, so run the command again, perhaps with --jobs 1"
        ) from error


def _on_cluster(work: Work, tasks: Iterator[Task], address: str) -> Results:
    try:
        import distributed
    except ModuleNotFoundError:
        raise ModuleNotFoundError(
            "scheduler needs the cluster extra; in IMMA's folder run: pip install '.[cluster]'"
        ) from None

    run_id = uuid.uuid4().hex
    payload = cloudpickle.dumps(work)

    class Installer(distributed.WorkerPlugin):
        """The scheduler hands this to each worker once, also to one that joins later."""

        def setup(self, **_: Any) -> None:  # type: ignore[override]
            worker.install(run_id, payload)

        def teardown(self, **_: Any) -> None:  # type: ignore[override]
            worker.uninstall(run_id)

    with distributed.Client(address, set_as_default=False) as client:
        try:
            _register(client, Installer(), run_id)
            pending = distributed.as_completed(loop=client.loop)
            task_of = {}
            numbered = enumerate(tasks)

            def submit(count: int) -> None:
                for number, task in islice(numbered, count):
                    future = client.submit(
                        worker.run_installed, run_id, task, pure=False, priority=-number
                    )
                    task_of[future] = task
                    pending.add(future)

            submit(max(256, 4 * sum(client.nthreads().values())))
            for future in pending:
                task = task_of.pop(future)
                try:
                    yield future.result()
                except distributed.KilledWorker as error:
                    yield task, Failure("failed", str(error))
                submit(1)
        finally:
            if client.status == "running":
                # A worker whose set-up failed may complain, and that must not hide the cause.
                with contextlib.suppress(Exception):
                    client.unregister_worker_plugin(run_id)


def _register(client: Any, plugin: Any, name: str) -> None:
    try:
        client.register_plugin(plugin, name=name)
    except ImportError as error:  # the scheduler unpickles a plugin before it hands it on
        raise ModuleNotFoundError(
            f"the cluster cannot import IMMA ({error}); install the same version on the scheduler "
            "and on every worker"
        ) from None
