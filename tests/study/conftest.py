import multiprocessing

import pytest
import yaml
from study import doubles

from moabb_mmi.study import benchmark


@pytest.fixture
def pipeline(tmp_path):
    """Writes a quick pipeline, log-variance and LDA, after an optional step of the doubles."""

    def write(name="LDA", first=None, grid=None, shrinkage=0.5, **parameters):
        steps = [
            {"name": "LogVariance", "from": "moabb.pipelines.features"},
            {
                "name": "LinearDiscriminantAnalysis",
                "from": "sklearn.discriminant_analysis",
                "parameters": {"solver": "lsqr", "shrinkage": shrinkage},
            },
        ]
        if first:
            module, _, step = first.rpartition(".")
            steps.insert(
                0, {"name": step, "from": module or "study.doubles", "parameters": parameters}
            )
        content = {"name": name, "paradigms": ["MotorImagery"], "pipeline": steps}
        path = tmp_path / f"{name.encode().hex()}.yml"
        path.write_text(yaml.safe_dump(content | ({"param_grid": grid} if grid else {})))
        return path

    return write


@pytest.fixture
def run(tmp_path, pipeline):
    """Runs a small, quiet benchmark."""

    def run(datasets=None, **options):
        defaults = {"output": tmp_path / "out", "report": False, "progress": False}
        if "pipelines" not in options:
            options["pipelines"] = [pipeline()]
        return benchmark(datasets or doubles.Small(), **defaults | options)

    return run


@pytest.fixture
def seen():
    doubles.SEEN.clear()
    return doubles.SEEN


@pytest.fixture(scope="session")
def processes():
    """Starts processes that need not each import MOABB again."""
    if "forkserver" not in multiprocessing.get_all_start_methods():
        pytest.skip("needs POSIX processes and signals")
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["moabb_mmi.study.run", "distributed"])
    first = context.Process(target=int)
    first.start()
    first.join()
    return context
