"""What every pool promises, and what the local one adds."""

import itertools
import os
import signal
import subprocess
import sys
import textwrap
import time

import psutil
import pytest

from planner_np.base.errors import InputError
from planner_np.workers import WorkerLost, open_pool


@pytest.fixture(scope="module")
def local():
    with open_pool(2, initializer=lambda: os.environ.update(INITIALIZED="yes")) as pool:
        yield pool


@pytest.fixture(params=["in_process", "local", "cluster"])
def pool(request):
    if request.param == "local":
        yield request.getfixturevalue("local")
        return
    address = request.getfixturevalue("cluster") if request.param == "cluster" else None
    with open_pool(1, address) as pool:
        yield pool


def test_results_come_in_input_order(pool):
    def first_is_slowest(number):
        time.sleep(0.2 * (number == 0))
        return (number, [number])

    assert list(pool.map(first_is_slowest, range(40))) == [(i, [i]) for i in range(40)]


def test_map_reads_at_most_a_window_ahead(pool):
    numbers = itertools.count()
    assert next(pool.map(abs, numbers)) == 0
    assert next(numbers) <= pool.window


def test_a_jobs_exception_reaches_the_caller(pool):
    def refuse():
        raise InputError("no such scene")

    future = pool.submit(refuse)
    with pytest.raises(InputError, match="no such scene"):
        future.result()


@pytest.mark.filterwarnings("ignore:a worker died")
@pytest.mark.parametrize("pool", ["local", "cluster"], indirect=True)
def test_a_killed_worker_costs_only_its_current_job(pool, tmp_path):
    def job(number):
        with open(tmp_path / str(number), "a") as attempts:
            attempts.write("x")
            first_attempt = attempts.tell() == 1
        if number == 3 and first_attempt:
            time.sleep(0.3)  # lets Dask fetch this worker's earlier results
            os.kill(os.getpid(), signal.SIGKILL)
        return number

    assert list(pool.map(job, range(8))) == list(range(8))
    attempts = [len((tmp_path / str(number)).read_text()) for number in range(8)]
    assert attempts == [1, 1, 1, 2, 1, 1, 1, 1]


def test_a_death_is_reported_even_if_the_job_then_succeeds(local, tmp_path):
    def die_once():
        if not (tmp_path / "tried").exists():
            (tmp_path / "tried").touch()
            os._exit(7)
        return "done"

    with pytest.warns(RuntimeWarning, match=r"a worker died \(exit status 7\)"):
        assert local.submit(die_once).result() == "done"


@pytest.mark.parametrize(
    ("death", "cause"),
    [
        ((os._exit, 3), "exit status 3"),
        ((signal.raise_signal, signal.SIGSEGV), "SIGSEGV"),
        ((signal.raise_signal, signal.SIGKILL), "SIGKILL, as when memory runs out"),
    ],
)
def test_a_job_that_always_kills_its_worker_fails_alone_and_says_how(local, death, cause):
    fatal, harmless = local.submit(*death), local.submit(abs, -1)
    with pytest.raises(WorkerLost) as lost:
        fatal.result()
    assert str(lost.value) == f"3 workers in a row died on one job ({cause})"
    assert harmless.result() == 1


def test_workers_are_initialized_single_threaded_and_free_of_jax(local):
    def describe():
        return os.environ["INITIALIZED"], os.environ["OMP_NUM_THREADS"], "jax" in sys.modules

    assert local.submit(describe).result() == ("yes", "1", False)


def test_workers_leave_the_gpu_to_the_main_process(local):
    assert local.submit(lambda: os.environ["JAX_PLATFORMS"]).result() == "cpu"


def test_ready_waits_for_every_workers_initializer(tmp_path):
    with open_pool(2, initializer=lambda: (tmp_path / str(os.getpid())).touch()) as pool:
        pool.ready()
        workers = [int(path.name) for path in tmp_path.iterdir()]
        pool.submit(time.sleep, 600)
    assert len(workers) == 2
    assert not any(map(psutil.pid_exists, workers))


@pytest.mark.parametrize("workers", [0, -1, 1.5, 10_000])
def test_an_unusable_worker_count_is_refused(workers):
    with pytest.raises(InputError, match="workers must be"), open_pool(workers):
        pass


@pytest.fixture
def busy_script(tmp_path):
    """A script without a main guard whose workers are at work, and all its child processes."""
    source = """
        import os, time
        from planner_np.workers import open_pool

        def as_on_windows(parent=os.getpid()):
            os.getppid = lambda: parent

        with open_pool(2, initializer=as_on_windows) as pool:
            pool.ready()
            jobs = [pool.submit(lambda: time.sleep(1) or "finished") for _ in range(2)]
            try:
                print("busy", flush=True)
                time.sleep(600)
            except KeyboardInterrupt:
                print(*(job.result() for job in jobs))
    """
    (tmp_path / "script.py").write_text(textwrap.dedent(source))
    with subprocess.Popen(
        [sys.executable, tmp_path / "script.py"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as script:
        assert script.stdout.readline() == "busy\n"
        yield script, psutil.Process(script.pid).children()
        script.kill()


def test_ctrl_c_reaches_only_the_parent(busy_script):
    script, _ = busy_script
    os.killpg(script.pid, signal.SIGINT)
    assert script.communicate(timeout=60) == ("finished finished\n", "")


def test_workers_end_when_their_parent_is_killed(busy_script):
    script, children = busy_script
    script.kill()
    script.communicate(timeout=60)  # returns once no child holds the pipes open
    assert len(children) >= 2
