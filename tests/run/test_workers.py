"""Worker processes and a real Dask cluster on the loopback interface."""

import inspect
import os
import signal
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest
from doubles import Small, assert_same_scores, victim
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from threadpoolctl import threadpool_limits

from moabb_mmi._run import fingerprint

EVALUATIONS = ["within", "cross-subject"]


def test_a_crash_in_a_worker_costs_one_task(run, pipeline, tmp_path, monkeypatch):
    sound = [pipeline("Noisy", "Noise"), pipeline("One thread", "Trouble", kind="threads")]
    with threadpool_limits(2):
        serial = run(pipelines=sound, output=tmp_path / "serial")
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    crashes = pipeline("Crashes", "Trouble", kind="crash once", folder=str(tmp_path))
    (tmp_path / "armed").touch()
    with pytest.warns(UserWarning, match="subject ., Crashes: The worker process died"):
        parallel = run(pipelines=[sound[0], crashes, sound[1]], jobs=2)
    assert (len(parallel.failures), parallel.n_computed) == (1, 5)
    assert not serial.failures
    others = parallel.results.query("pipeline != 'Crashes'").reset_index(drop=True)
    assert_same_scores(others, serial.results)


@pytest.fixture(scope="module")
def cluster(processes):
    distributed = pytest.importorskip("distributed")
    import dask

    settings = {
        "distributed.worker.multiprocessing-method": "forkserver",
        "distributed.scheduler.allowed-failures": 0,
    }
    with (
        dask.config.set(settings),
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster,
    ):
        yield cluster


def test_a_cluster_with_a_killed_worker_gives_the_serial_scores(
    run, pipeline, tmp_path, cluster, monkeypatch
):
    pipelines = [
        pipeline("Noisy", "Noise"),
        pipeline("Hangs", "Trouble", kind="hang", folder=str(tmp_path)),
        {"Mine": make_pipeline(FunctionTransformer(lambda X: X.std(axis=2)), GaussianNB())},
    ]
    options = {"pipelines": pipelines, "evaluations": EVALUATIONS}
    serial = run(**options, output=tmp_path / "serial")

    (tmp_path / "armed").touch()
    monkeypatch.setenv("TEST_DAMAGED_SUBJECT", "1")  # this process must load nothing
    with ThreadPoolExecutor() as threads:
        killing = threads.submit(lambda: os.kill(victim(tmp_path), signal.SIGKILL))
        distributed = run(**options, scheduler=cluster.scheduler_address)
        killing.result()
    assert not distributed.failures
    assert distributed.n_computed == 12
    assert_same_scores(distributed.results, serial.results)


def test_a_cluster_gives_the_serial_variants_and_controls(run, tmp_path, cluster):
    options = {"vary": {"tmin": [1], "LDA.shrinkage": [0.1]}, "controls": "all"}
    serial = run(Small([1]), **options, output=tmp_path / "serial")
    distributed = run(Small([1]), **options, scheduler=cluster)
    assert_same_scores(distributed.results, serial.results)
    controls = [(result.output / "controls.csv").read_text() for result in (serial, distributed)]
    assert controls[0] == controls[1]
    assert ",LDA,imagery," in controls[0]


def test_a_pipeline_that_kills_every_worker_costs_only_itself(run, pipeline, cluster):
    pipelines = [pipeline("Crashes", "Trouble", kind="crash"), *map(pipeline, "ABC")]
    with pytest.warns(UserWarning, match="Crashes: The worker process died|no worker yet"):
        result = run(Small([1]), pipelines=pipelines, scheduler=cluster)
    assert set(result.results.pipeline) == set("ABC")
    assert [(failure.pipeline, failure.kind) for failure in result.failures] == [
        ("Crashes", "worker")
    ]


def test_a_run_does_not_wait_for_ever_for_workers_that_are_gone(run, cluster, monkeypatch):
    from distributed import Client

    monkeypatch.setattr("moabb_mmi._run.cluster._LONGEST_DESERTION_SECONDS", 0.1)
    with Client(cluster.scheduler_address, set_as_default=False) as client:
        answers = iter([client.nthreads()] * 2)
        monkeypatch.setattr(client, "nthreads", lambda: next(answers, {}))
        with pytest.warns(UserWarning, match="Every Dask worker is gone"):
            assert run(scheduler=client).results.empty


@pytest.mark.filterwarnings("ignore:The cluster has no worker")
def test_a_local_cluster_gets_back_the_workers_that_it_dropped(run, cluster):
    for name in list(cluster.workers):  # what it does to a worker that is down twice in 15 s
        cluster.sync(cluster.workers.pop(name).close)
    assert not run(Small([1]), scheduler=cluster, folds=2).failures


def test_a_worker_with_other_versions_computes_nothing(run, cluster, monkeypatch):
    monkeypatch.setitem(fingerprint.versions(), "scipy", "99")
    with pytest.warns(UserWarning, match=r"scipy \(.* on the worker, 99 here\)"):
        assert run(Small([1]), scheduler=cluster).results.empty


def test_a_silent_scheduler_is_named(run, tmp_path):
    dask = pytest.importorskip("dask")
    with socket.socket() as unused, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(OSError, match="No Dask scheduler answers"):
            run(scheduler=f"tcp://127.0.0.1:{unused.getsockname()[1]}")
    with pytest.raises(OSError, match="No Dask scheduler answers"):
        run(scheduler=tmp_path / "absent.json")
    assert not (tmp_path / "out").exists()


def test_cancelled_work_is_one_failure_message(run, cluster, monkeypatch):
    from distributed import Client

    with Client(cluster, set_as_default=False) as client:
        submit = client.submit

        def submit_and_cancel(*args, **options):
            future = submit(*args, **options, resources={"never_offered": 1})
            future.cancel()
            return future

        monkeypatch.setattr(client, "submit", submit_and_cancel)
        with pytest.warns(
            UserWarning, match="subjects 1-2, LDA, quick decoder: The Dask scheduler was lost"
        ):
            assert len(run(scheduler=client).describe_failures()) == 1


def pause_until_the_trials_are_freed(dask_worker):
    from distributed.core import Status

    from moabb_mmi.study import supply

    class Heavy:
        def __del__(self):
            dask_worker.status = Status.running

    dask_worker.memory_manager.memory_pause_fraction = False
    dask_worker.status, supply._held["heavy"] = Status.paused, Heavy()


def test_workers_that_are_paused_for_their_memory_are_relieved(run, cluster):
    from distributed import Client

    with Client(cluster, set_as_default=False) as client:
        client.wait_for_workers(1)
        source = inspect.getsource(pause_until_the_trials_are_freed)  # workers lack this module
        names = {"__name__": "__main__"}
        exec(source, names)
        client.run(names["pause_until_the_trials_are_freed"])
        assert not run(Small([1]), scheduler=client, folds=2).failures
