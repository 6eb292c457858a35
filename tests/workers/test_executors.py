"""Process pools, thread pools and Dask."""

import multiprocessing
import os
import signal
import threading
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from dataclasses import replace

import pytest

import openmm_ptopt as pt
from openmm_ptopt.engine import fallback
from openmm_ptopt.storage.reader import RunReader
from openmm_ptopt.workers.context_lock import contexts
from openmm_ptopt.workers.executors import submitting, worker_process
from support.clusters import dask_client
from support.commands import PATIENCE
from support.systems import assert_same_run, contents, start

pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")


def run_on(executor, directory, at_cycle_10=None, **options):
    with start(directory, multiplex=2, executor=executor, **{"workers": None} | options) as exchange:
        if at_cycle_10:
            exchange.reporters.append(lambda run: run.progress.cycle == 10 and at_cycle_10())
        assert exchange.run(2, wall_time=PATIENCE)


@pytest.fixture
def deliveries(monkeypatch):
    """The tasks that carry the System."""
    found, send = [], submitting.ExecutorWorkers._send

    def watched(self, ticket, segments, **options):
        if ticket.content:
            found.append(options)
        return send(self, ticket, segments, **options)

    monkeypatch.setattr(submitting.ExecutorWorkers, "_send", watched)
    return found


@pytest.fixture
def no_shared_disk(monkeypatch):
    monkeypatch.setattr(submitting, "Ticket", lambda digest, file: worker_process.Ticket(digest, __file__))


@pytest.mark.parametrize("method", ["spawn", "fork"])
def test_a_process_pool_gives_the_samples_of_threads(tmp_path, on_threads, deliveries, method, caplog):
    with ProcessPoolExecutor(2, multiprocessing.get_context(method)) as pool:
        run_on(pool, tmp_path)
        assert pool.submit(abs, -1).result() == 1
    assert_same_run(tmp_path, on_threads)
    assert deliveries == []
    assert caplog.text.count("Workers on") == 1


def test_two_runs_may_share_a_thread_pool_at_the_same_time(tmp_path, on_threads):
    with ThreadPoolExecutor(4) as pool, ThreadPoolExecutor(2) as scripts:
        first = scripts.submit(run_on, pool, tmp_path / "first")
        scripts.submit(run_on, pool, tmp_path / "second", steps=5).result()
        first.result()
    assert_same_run(tmp_path / "first", on_threads)


def test_no_context_is_made_while_another_is_in_use():
    events, inside = [], threading.Event()

    def change():
        inside.set()
        with contexts.changing():
            events.append("changed")

    changer = threading.Thread(target=change)
    with contexts.using():
        changer.start()
        inside.wait()
        changer.join(0.2)
        events.append("used")
    changer.join()
    assert events == ["used", "changed"]


def test_a_worker_that_cannot_read_the_coordinators_disk_asks_once(tmp_path, on_threads, no_shared_disk, deliveries):
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        run_on(pool, tmp_path)
    assert_same_run(tmp_path, on_threads)
    assert len(deliveries) == 1


def test_workers_take_the_gpus_in_turn_and_batch_when_their_number_is_known(tmp_path, monkeypatch, caplog):
    (cpu,) = fallback.choose_devices("CPU")
    gpus = [replace(cpu, name=f"GPU {number}", batches=True, caveat="Made up.") for number in range(2)]
    monkeypatch.setattr(fallback, "choose_devices", lambda *_: gpus)
    sizes = set()

    class Pool(ProcessPoolExecutor):
        def submit(self, task):
            sizes.add(len(task.args[1]))
            return super().submit(task)

    with Pool(2, multiprocessing.get_context("fork")) as pool:
        run_on(pool, tmp_path, platform="CUDA", workers=2)
    assert max(sizes) == 4
    assert "GPU 0" in caplog.text
    assert "GPU 1" in caplog.text
    assert "Made up." in caplog.text


def test_a_broken_pool_is_a_run_error_and_the_run_resumes(tmp_path, on_threads):
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
        with pytest.raises(pt.RunError, match=r"BrokenProcessPool.*resume"):
            run_on(pool, tmp_path, lambda: os.kill(next(iter(pool._processes)), signal.SIGKILL))
        assert RunReader(tmp_path).cycles >= 10
    with pt.ReplicaExchange.resume(tmp_path, platform="CPU") as exchange:
        exchange.run()
    assert_same_run(tmp_path, on_threads)


def test_ctrl_c_to_a_whole_pool_stops_at_a_commit_and_leaves_the_pool_usable(tmp_path, on_threads):
    with ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
        with pytest.raises(KeyboardInterrupt):
            run_on(pool, tmp_path, lambda: [os.kill(pid, signal.SIGINT) for pid in [*pool._processes, os.getpid()]])
        assert RunReader(tmp_path).cycles == 10
        with pt.ReplicaExchange.resume(tmp_path, platform="CPU", executor=pool) as exchange:
            exchange.run()
    assert_same_run(tmp_path, on_threads)


def test_an_executor_that_is_shut_down_is_a_run_error(tmp_path):
    with ThreadPoolExecutor(1) as pool, pytest.raises(pt.RunError, match="The executor failed"):
        run_on(pool, tmp_path, lambda: pool.shutdown(cancel_futures=True))
    assert RunReader(tmp_path).cycles >= 10


@pytest.mark.parametrize("executor", [4, "dask", Executor])
def test_what_is_no_executor_is_refused(tmp_path, executor):
    with pytest.raises(pt.InputError, match="executor must be"):
        start(tmp_path, executor=executor)
    assert contents(tmp_path) == {}


@pytest.mark.slow
def test_dask_gives_the_samples_of_threads_while_workers_die_and_join(tmp_path, on_threads, no_shared_disk, deliveries):
    with dask_client(2, threads=2) as client:
        before = client.run(os.getpid)

        def replace_a_worker():
            os.kill(next(iter(before.values())), signal.SIGKILL)
            # Its nanny starts another. Wait for it, so that the rest of the run cannot miss it.
            for _ in range(10 * PATIENCE):
                if set(client.nthreads()) - set(before):
                    return
                threading.Event().wait(0.1)

        run_on(client.get_executor(), tmp_path, replace_a_worker)
        workers = set(before) | set(client.nthreads())
    assert_same_run(tmp_path, on_threads)
    assert len(workers) == 3
    assert sorted(options["workers"][0] for options in deliveries) == sorted(workers)
