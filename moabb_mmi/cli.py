"""The ``moabb-mmi`` command. Each subcommand calls one Python function, imported on demand."""

import argparse
import difflib
import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from moabb_mmi import __version__
from moabb_mmi._imports import lasting_objects
from moabb_mmi.names import printable
from moabb_mmi.protocol.evaluations import CROSS_SESSION, EVALUATIONS, MODES, WITHIN
from moabb_mmi.protocol.settings import flags

_INCOMPLETE, _BAD_INPUT, _INTERRUPTED = 1, 2, 130
_SELECTIONS = ("R2-Selection", "SDA-Selection", "mRMR-Selection", "MMI-Selection")
_MOST_DRAWING_JOBS = 4
_DEMO = ("MMI-LinT", "MMI-NonLinT", *_SELECTIONS, "TS+LR", "TS+MMI")
_METRICS = "accuracy, balanced-accuracy, kappa, roc-auc, log-loss or bits; fits nothing again"
_NEXT = "moabb-mmi benchmark --dataset BNCI2014_001 --evaluation within cross-session --jobs -1"
_EXAMPLES = """examples:
  moabb-mmi demo                                          offline, on simulated data
  moabb-mmi benchmark --dataset BNCI2014_001 --jobs 4     on the paper's data set
  moabb-mmi inspect FOLDER                                describes your own recordings
  moabb-mmi report results/results.csv --output report
"""


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line.

    Parameters
    ----------
    argv : sequence of str, optional
        The arguments. The default is those of the process.

    Returns
    -------
    int
        The exit status: 0 for success, 1 if part of the work failed, 2 for bad input and 130 for
        an interruption.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows would give a file or a pipe its old code page, which lacks most scripts.
            is_ours = not (stream.isatty() or os.environ.get("PYTHONIOENCODING"))
            stream.reconfigure(encoding="utf-8" if is_ours else None, errors="backslashreplace")
    # Apple's Accelerate reads this as it loads, and threadpoolctl cannot limit it later.
    os.environ.setdefault("VECLIB_MAXIMUM_THREADS", "1")
    parser = _parser()
    options = vars(parser.parse_args(argv))
    if "run" not in options:
        parser.print_help()
        return 0
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: _complain("warning", message)
        try:
            return options.pop("run")(**options)
        except BrokenPipeError:  # as under `| head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return _INCOMPLETE
        except (ValueError, OSError) as error:
            if os.environ.get("MOABB_MMI_TRACEBACK"):
                raise
            _complain("error", error)
            return _BAD_INPUT
        except KeyboardInterrupt:
            _complain("interrupted", "Finished scores are saved. The same command resumes.")
            return _INTERRUPTED


def _benchmark(**options: Any) -> int:
    with lasting_objects():
        from moabb_mmi.study.run import FailureWarning, benchmark

    warnings.simplefilter("ignore", FailureWarning)  # they are printed last, as errors
    if options.pop("no_filter", False):
        if options.keys() & {"fmin", "fmax"}:
            raise ValueError("--no-filter takes the place of --fmin and --fmax. Give one of them.")
        options |= {"fmin": None, "fmax": None}
    run = benchmark(**options)
    if findings := run._findings.text():
        print(findings)
        if not any(failure.kind == "output" for failure in run.failures):
            print(f"Scores: {run.output / 'results.csv'}")
            if options.get("report", True):
                print(f"Report: {run.output / 'report.html'}")
    for message in run.describe_failures():
        _complain("error", message)
    if any(failure.kind not in ("download", "output") for failure in run.failures):
        _complain("incomplete", f"{run.output / 'manifest.json'} has the details of each failure.")
    return _INCOMPLETE if run.failures else 0


def _demo(**options: Any) -> int:
    with lasting_objects():
        from moabb_mmi.study import SimulatedImagery

    dataset = SimulatedImagery(n_subjects=8, n_trials=30)
    defaults = {"pipelines": _DEMO, "evaluations": [WITHIN.name, CROSS_SESSION.name], "jobs": -1}
    status = _benchmark(datasets=dataset, **defaults | options)
    print(f"\nNext, on real EEG, which MOABB downloads:\n  {_NEXT}")
    print("Or on your own recordings:\n  moabb-mmi inspect FOLDER")
    return status


def _inspect(folder: str, **options: Any) -> int:
    from moabb_mmi.data.recordings import inspect_folder

    inspection = inspect_folder(folder, **options)
    print(inspection)
    for error in inspection.errors[:1]:  # the output may have gone to a file
        print(f"error: {error}", file=sys.stderr)
    return _INCOMPLETE if inspection.errors else 0


def _reproduce(**options: Any) -> int:
    from moabb_mmi.paper.run import reproduce

    reproduction = reproduce(**options)
    print(reproduction)
    return _INCOMPLETE if reproduction.failures else 0


def _report(results: list[str], output: str, **options: Any) -> int:
    with lasting_objects():
        from moabb_mmi.report.page.contents import contents_of
        from moabb_mmi.report.page.report import write_contents
        from moabb_mmi.report.page.terminal import format_findings

    chosen = [options.pop(name, None) for name in ("pipelines", "reference", "metric")]
    contents, jobs = contents_of(results, *chosen), min(os.cpu_count() or 1, _MOST_DRAWING_JOBS)
    page = write_contents(contents, results, output, jobs=jobs, **options)
    print(format_findings(contents))
    print(f"Report: {page}")
    return 0


def _leaderboard(**options: Any) -> int:
    from moabb_mmi.leaderboard.entry import leaderboard_entry

    print(leaderboard_entry(**options))
    return 0


def _datasets(name: str | None = None) -> int:
    from moabb_mmi.data.listing import description, overview
    from moabb_mmi.leaderboard.standard import leaderboard_columns
    from moabb_mmi.report.page.terminal import format_table

    if name is not None:
        print(description(name, leaderboard_columns()))
        return 0
    print(format_table(overview(leaderboard_columns()), left=2))
    print("\nGB: the estimated memory to load a subject. columns: those on MOABB's leaderboard.")
    print("Classes, sessions, arguments and quirks: moabb-mmi datasets NAME")
    return 0


def _pipelines(names: Sequence[str] = (), folder: str | None = None) -> int:
    from moabb_mmi._io.text import read_text
    from moabb_mmi.report.page.terminal import format_table
    from moabb_mmi.study.catalogue import copy_pipelines, find_pipelines, list_pipelines

    if folder is not None:
        print(*copy_pipelines(folder, names), sep="\n")
    elif names:
        print(*(read_text(str(file.path)) for file in find_pipelines(names)), sep="---\n", end="")
    else:
        print(format_table(list_pipelines()[["name", "group", "steps"]].to_dict("list"), left=3))
        print("\nFgMDM gives pyRiemann's scores in less time. FgMDM-pyRiemann is pyRiemann's own.")
        print("\nRun some:  moabb-mmi benchmark --pipelines NAME ...")
        print("Edit some: moabb-mmi pipelines NAME ... --copy DIR")
    return 0


def _complain(kind: str, message: object) -> None:
    sys.stdout.flush()
    text = printable(message, keep="\n")
    print(f"{kind}: {text}", file=sys.stderr)


class _Parser(argparse.ArgumentParser):
    """Leaves the defaults to the Python functions, and answers a typo with a suggestion."""

    def __init__(self, **options: Any) -> None:
        formatter = argparse.RawDescriptionHelpFormatter
        super().__init__(argument_default=argparse.SUPPRESS, formatter_class=formatter, **options)

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        options, unknown = super().parse_known_args(args, namespace)
        known = re.findall(r"--[\w-]+", self.format_usage())
        for typed in unknown:
            for flag in difflib.get_close_matches(typed, known, n=1):
                self.error(f"there is no option {typed}. Did you mean {flag}?")
        return options, unknown


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="moabb-mmi",
        description="Compare motor-imagery decoders on MOABB's data sets.",
        epilog=_EXAMPLES,
    )
    parser.add_argument("--version", action="version", version=f"moabb-mmi {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for run, add_options, summary in (
        (_demo, _demo_options, "try a whole comparison offline, on simulated data"),
        (_benchmark, _benchmark_options, "score pipelines on data sets, and write a report"),
        (_inspect, _inspect_options, "describe a folder of your own recordings"),
        (_reproduce, _reproduce_options, "repeat the paper's experiments on BNCI2014_001"),
        (_report, _report_options, "write an HTML report from any MOABB results"),
        (_leaderboard, _leaderboard_options, "prepare an entry for MOABB's leaderboard"),
        (_datasets, _datasets_options, "list MOABB's imagery data sets, or describe one"),
        (_pipelines, _pipelines_options, "list, show or copy the shipped pipelines"),
    ):
        description = f"{summary[0].upper()}{summary[1:]}."
        command = commands.add_parser(run.__name__[1:], help=summary, description=description)
        command.set_defaults(run=run)
        add_options(command)
    return parser


def _add_list(parser: Any, flag: str, metavar: str, help: str, **options: Any) -> None:
    parser.add_argument(flag, nargs="+", action="extend", metavar=metavar, help=help, **options)


def _demo_options(parser: argparse.ArgumentParser) -> None:
    _running_options(parser, "results", jobs=-1)


def _benchmark_options(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "With no options it runs offline, on simulated data. Run it again to resume."
    what = parser.add_argument_group("what to compare")
    datasets = "MOABB data sets, with any arguments: 'NAME(key=value)' (default: simulated)"
    _add_list(what, "--dataset", "NAME", datasets, dest="datasets")
    what.add_argument("--data", metavar="FOLDER", help="your own recordings, in place of --dataset")
    what.add_argument(
        "--name", metavar="TEXT", help="their name in the results (default: Local-FOLDER)"
    )
    _add_list(what, "--subjects", "N", "numbers, labels, or ranges such as 1-5 (default: all)")
    _add_list(what, "--sessions", "LABEL", "their names, or the numbers in them (default: all)")
    events = "classes, such as left_hand feet (default: all); with --data, NAME or NAME=MARKER"
    _add_list(what, "--events", "NAME", events)
    _add_list(
        what, "--channels", "NAME", "channels, or a set such as motor (default: all good EEG)"
    )
    evaluations = f"{', '.join(EVALUATIONS)} (default: within)"
    _add_list(what, "--evaluation", "NAME", evaluations, dest="evaluations")
    pipelines = "shipped names or groups, .yml or .py files, folders (default: the group 'default')"
    _add_list(what, "--pipelines", "NAME_OR_PATH", pipelines)
    what.add_argument("--reference", metavar="NAME", help="your own pipeline, to test against each")

    _reading_options(parser)
    new = parser.add_argument_group("a new session or person")
    modes = f"{', '.join(MODES)} (default: none)"
    _add_list(new, "--adapt", "MODE", f"the share of its trials that pipelines get: {modes}")
    curve = "learning curves over these numbers of its own labelled trials"
    _add_list(new, "--calibration-trials", "N", curve, type=int)

    add = parser.add_argument_group("protocol").add_argument
    for flag, arguments in flags().items():
        add(flag, **arguments)
    add("--no-filter", action="store_true", help="apply no band-pass filter")
    add("--metric", metavar="NAME", help=_METRICS)

    add = parser.add_argument_group("where the score comes from").add_argument
    vary = (
        "also score these values of tmin, tmax, band, resample, seed, channels or "
        "PIPELINE.PARAMETER, as in band=8-13,13-30; repeatable"
    )
    add("--vary", action="append", metavar="NAME=VALUE,VALUE", help=vary)
    controls = "quick (default): imagery and cue, with one decoder; all: for each pipeline; none"
    add("--controls", metavar="LEVEL", help=controls)

    add = _running_options(parser, "results").add_argument
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler, or its .json file")
    add("--accept-terms", action="store_true", help="accept a data set's terms of download")
    add("--no-report", dest="report", action="store_false", help="write no HTML report")


def _running_options(parser: argparse.ArgumentParser, output: str, jobs: int = 1) -> Any:
    group = parser.add_argument_group("running")
    add = group.add_argument
    add("--output", default=output, metavar="DIR", help=f"output folder (default: {output})")
    workers = f"worker processes, -1 for every core (default: {jobs})"
    add("--jobs", type=int, metavar="N", help=workers)
    add("--quiet", dest="progress", action="store_false", help="show no progress")
    return group


def _inspect_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="FOLDER", help="BIDS, a folder of EEG files, or one file")
    _reading_options(parser)


def _reading_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading your own recordings").add_argument
    names = (
        "the files to read, with * and {subject} {session} {run} {class}, perhaps limited to some "
        'values: "S{subject}R{run=4,8,12}.edf"'
    )
    add("--pattern", metavar="PATTERN", help=names)
    add("--sfreq", type=float, metavar="HZ", help="the sampling rate, whatever the files say")
    signal = (
        "the variable, stream, columns or channels of EEG, perhaps with names: X=C3,Cz,C4 or 2-17"
    )
    add("--signal", metavar="VARIABLE", help=signal)
    labels = 'the labels: a variable or column, or a file beside each recording, such as "*.mat"'
    add("--labels", metavar="[FILE][:VARIABLE]", help=labels)
    add("--marker-column", metavar="NAME", help="the column or variable that marks the trials")
    add("--axes", metavar="ORDER", help="such as trials,channels,times or channels,times")
    start = "the second after the cue at which stored trials begin"
    add("--epoch-start", type=float, metavar="SECONDS", help=start)
    add("--reader", metavar="FILE.py", help="your own read(path), which returns Raw or Epochs")


def _reproduce_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--covariances", metavar="DIR", help="per-trial covariances, in place of the time series")
    add("--data-dir", metavar="DIR", help="the folder of MNE-bnci-data (default: MOABB's)")
    _add_list(parser, "--subjects", "N", "subjects from 1 to 9 (default: all)", type=int)
    _add_list(parser, "--methods", "NAME", "some of the paper's eight methods (default: all)")
    add("--repeats", type=int, metavar="N", help="repetitions of the 5 folds (default: 5)")
    add("--seed", type=int, metavar="N", help="seed of the folds and weights (default: 42)")
    _running_options(parser, "reproduction")


def _report_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    joined = "MOABB results as CSV, or a benchmark's output folder; several are joined"
    add("results", nargs="+", metavar="RESULTS", help=joined)
    add("--output", default="report", metavar="DIR", help="output folder (default: report)")
    _add_list(parser, "--pipelines", "NAME", "the pipelines to compare (default: all)")
    add("--reference", metavar="NAME", help="your own pipeline, to test against each other one")
    add("--metric", metavar="NAME", help=_METRICS)
    add("--title", help="the page's heading")


def _leaderboard_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("results", metavar="RESULTS.csv", help="a benchmark's results, or its output folder")
    add("--output", metavar="DIR", help="write the rows and pipeline files there")
    attest = "vouch that the settings which the results do not record were MOABB's standard"
    add("--attest-standard-protocol", action="store_true", help=attest)
    _add_list(parser, "--events", "NAME", "the classes, where the results do not show them")
    add("--pipeline-folder", metavar="DIR", help="the YAML files (default: beside the results)")


def _datasets_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="a data set to describe")


def _pipelines_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME", help="pipelines, or groups: default, slow, transfer")
    add("--copy", "--output", dest="folder", metavar="DIR", help="copy their files to this folder")


if __name__ == "__main__":
    sys.exit(main())
