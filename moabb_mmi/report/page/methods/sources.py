"""The methods text on where a score comes from: the controls, and the settings that were varied."""

from collections.abc import Iterator

from moabb_mmi.protocol.controls import CONTROLS, EYES, WHOLE
from moabb_mmi.protocol.variants import SEED
from moabb_mmi.report.page.methods.draft import Draft, literal, paragraph, series
from moabb_mmi.report.statistics.controls import ControlScores


def control_paragraphs(draft: Draft) -> Iterator[str]:
    """Describe the controls that were scored, and name those that could not be."""
    datasets: dict[str, list[str]] = {}
    for study, _ in draft.contents.controls:
        datasets.setdefault(_controls(study), []).append(study.comparison.protocol.dataset)
    for text, names in datasets.items():
        yield f"**{series(dict.fromkeys(names))}.** {text}"
    controlled = {name for names in datasets.values() for name in names}
    lacking = [name for name in draft.contents.rows["dataset"].unique() if name not in controlled]
    if lacking:
        draft.open_points.append(f"No control for eyes or cue is recorded for {series(lacking)}.")


def variant_paragraphs(draft: Draft) -> Iterator[str]:
    """List every value that was tried of each setting."""
    datasets: dict[tuple[str, str], list[str]] = {}
    for sweep, _ in draft.contents.sweeps:
        varied = datasets.setdefault((sweep.factor, series(sweep.values)), [])
        varied.append(sweep.comparison.protocol.dataset)
    if not datasets:
        return
    yield "We changed one setting at a time. The main results are those of the settings above."
    yield "\n".join(
        f"- {literal(factor)}: {values}, on {series(dict.fromkeys(names))}."
        for (factor, values), names in datasets.items()
    )
    factors = {factor for factor, _ in datasets}
    if factors - {SEED}:
        yield (
            "Each pipeline’s scores at the values of one setting were compared in pairs by the "
            "max-T test, corrected over all pipelines and pairs of that setting."
        )
    if SEED in factors:
        yield "The pipelines were also compared on their means over the seeds."


def _controls(study: ControlScores) -> str:
    sentences = []
    scored = [CONTROLS[name] for name in study.scores if name != WHOLE.name]
    if scored:
        who = "every pipeline"
        if study.is_quick:
            who = "a ridge regression on log-covariances, cross-validated within each session,"
        parts = "; on ".join(control.description for control in scored)
        sentences.append(
            f"To see where the score comes from, we also scored {who} on {parts}. Where shuffled "
            "folds could mislead, whole runs or blocks were left out."
        )
    if EYES in scored:
        sentences.append("The slow voltage had a decoder of its own.")
    for name, reason in study.skipped:
        sentences.append(f"The control “{literal(name)}” was not scored: {literal(reason)}.")
    return paragraph(*sentences)
