"""The pipelines as they were run, with the MOABB context that goes with them."""

from copy import deepcopy

from moabb_mmi._run.fingerprint import digest, local_files
from moabb_mmi.data.paradigms import as_filter_bank, paradigm_arguments
from moabb_mmi.names import safe_filename
from moabb_mmi.study.binding import SAVED_MODULES, modules_beside
from moabb_mmi.study.pipeline_files import BANK, PipelineFile
from moabb_mmi.study.pipeline_yaml import dump_yaml
from moabb_mmi.study.tables import Result
from moabb_mmi.study.tasks import Scoring


def pipeline_files(
    files: list[PipelineFile], results: dict[Scoring, Result], modules: dict[str, bytes]
) -> dict[str, bytes]:
    """Return content by path. Any data set and rate but the first has a folder of its own."""
    folders: dict[tuple[str, float], str] = {}
    stems, has_bank = file_stems(files), any(file.is_bank for file in files)
    texts = {}
    for task, result in results.items():
        sfreq = result["sfreq"]
        other = f"pipelines/{safe_filename(task.dataset, 32)}_{sfreq:g}Hz"
        folder = folders.setdefault((task.dataset, sfreq), other if folders else "pipelines")
        texts[f"{folder}/{stems[task.pipeline]}{task.candidate.file.suffix}"] = result["yaml"]
        if (context := f"{folder}/contexts/default.yml") not in texts:
            texts[context] = _context(task, result, has_bank)
    contents: dict[str, bytes] = {}
    for folder in folders.values():
        for name, content in modules.items():
            contents[f"{folder}/{SAVED_MODULES}/{name}"] = content
    return contents | {path: text.encode() for path, text in texts.items()}


def needed_modules(files: list[PipelineFile]) -> dict[str, bytes]:
    """Return by path the modules that the pipeline files import and that no package installed."""
    modules: dict[str, bytes] = {}
    for file in files:
        if file.path:
            with modules_beside(file):
                paths = local_files(file.modules, "" if file.steps else file.source)
            modules |= {name: path.read_bytes() for name, path in paths.items()}
    return modules


def file_stems(files: list[PipelineFile]) -> dict[str, str]:
    """Name each pipeline's saved file, without its suffix."""
    stems: dict[str, str] = {}
    for file in files:
        stem = safe_filename(file.name)
        # Some file systems ignore case.
        is_taken = stem.casefold() in map(str.casefold, stems.values())
        stems[file.name] = f"{stem}~{digest(file.name)[:10]}" if is_taken else stem
    return stems


def _context(task: Scoring, result: Result, has_bank: bool) -> str:
    problem, preparation = task.problem, task.settings.preparation
    arguments = paradigm_arguments(problem, preparation) | {"resample": result["sfreq"]}
    if preparation.channels and result["channels"]:
        arguments["channels"] = list(next(iter(result["channels"].values())))
    contexts = {problem.paradigm: arguments}
    if has_bank:
        contexts[BANK + problem.paradigm] = as_filter_bank(deepcopy(arguments))
    return dump_yaml(contexts)
