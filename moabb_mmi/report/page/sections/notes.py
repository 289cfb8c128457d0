"""What a reader must know before reading the scores of a section."""

from collections.abc import Sequence

from moabb_mmi.names import counted, listed
from moabb_mmi.report.results.comparison import Comparison, left_out_channels
from moabb_mmi.report.results.confounds import follow_the_recording
from moabb_mmi.report.results.records import RunRecord
from moabb_mmi.report.statistics.chance import baseline, class_counts
from moabb_mmi.report.statistics.paired import FEWEST_SUBJECTS


def condition_notes(comparison: Comparison) -> list[str]:
    """Say what a reader must know of the metric, the classes and the channels."""
    protocol, notes = comparison.protocol, []
    if protocol.metric_assumed:
        notes.append(
            "The results do not name their metric. MOABB's default is assumed: ROC-AUC for two "
            "classes, accuracy for more."
        )
    elif not protocol.metric:
        notes.append("The results name neither their metric nor their classes.")
    guess = baseline(comparison)
    if guess and guess.warning:
        notes.append(guess.warning)
    n_classes = [len(class_counts(cell)) for cell in comparison.recordings["class_counts"]]
    n_incomplete = sum(0 < count < len(protocol.events.split()) for count in n_classes)
    if n_incomplete:
        notes.append(f"In {counted(n_incomplete, 'recording')}, the scored trials lack a class.")
    has_labels = not protocol.kind.is_within and protocol.mode.is_labeled
    if has_labels and follow_the_recording(comparison.rows):
        notes.append(
            "The classes follow the runs or the time, so the target’s labelled trials can teach "
            "a decoder when a trial was recorded, and these scores may be too high."
        )
    if protocol.by_run:
        notes.append(
            "Where shuffled folds can mislead, a session’s score is that with whole runs or "
            "blocks left out. The column score of results.csv keeps the shuffled one."
        )
    if names := left_out_channels(comparison.recordings):
        notes.append(
            "Channels left out of some recordings, as bad, flat or not common to all: "
            f"{listed(names)}."
        )
    return notes


def power_note(subjects: int, pipelines: int) -> str:
    """Say so if the subjects are too few for any verdict."""
    if subjects == 1:
        return "With one subject, pipelines cannot be tested against each other."
    if subjects >= FEWEST_SUBJECTS or pipelines == 1:
        return ""
    return (
        f"With {subjects} subjects no p-value can be below {2.0 ** (1 - subjects):.3g}, so no "
        f"difference can be significant, however large. That takes {FEWEST_SUBJECTS} subjects."
    )


def time_notes(comparison: Comparison, records: Sequence[RunRecord]) -> list[str]:
    """Say whose code and whose machine a fit time is that of, where the names do not tell."""
    runs = [record for record in records if record.dataset(comparison.protocol.dataset)]
    notes = []
    for name in comparison.scores:
        steps = [step for run in runs for step in run.pipeline(name).get("pipeline", ())]
        if any(step.get("name") == "FastFgMDM" for step in steps):
            notes.append(
                f"{name} has the scores of pyRiemann’s FgMDM, but the time of this package’s "
                "faster computation. The pipeline FgMDM-pyRiemann times pyRiemann’s own."
            )
    if len({run.manifest.get("platform") for run in runs}) > 1:
        notes.append("The joined folders were run on different systems.")
    return notes
