"""The one schema of the results and the predictions."""

from dataclasses import dataclass
from enum import Enum, auto


class Kind(Enum):
    """What a column holds. A label is text, or a whole number if all of its cells are."""

    TEXT = auto()
    LABEL = auto()
    FLAG = auto()
    COUNT = auto()
    MEASURE = auto()


@dataclass(frozen=True)
class Column:
    """A column of the results.

    Two scores are compared only if they agree in every column that ``is_compared``. ``phrase``
    words such a column's value on the page, unless the page has wording of its own for it.
    A column that is not ``is_written`` comes from MOABB's own results, or from the report.
    """

    name: str
    kind: Kind
    is_compared: bool = False
    is_written: bool = True
    phrase: str = ""


# In the order of results.csv, which starts with MOABB's columns.
COLUMNS = (
    Column("score", Kind.MEASURE),
    Column("time", Kind.MEASURE),
    Column("samples", Kind.COUNT),
    Column("samples_test", Kind.COUNT),
    Column("n_classes", Kind.COUNT, is_compared=True),
    Column("subject", Kind.LABEL),
    Column("session", Kind.TEXT),
    Column("channels", Kind.COUNT),
    Column("n_sessions", Kind.COUNT),
    Column("dataset", Kind.TEXT, is_compared=True),
    Column("pipeline", Kind.TEXT),
    Column("metric", Kind.TEXT, is_compared=True),
    Column("evaluation", Kind.TEXT, is_compared=True),
    Column("paradigm", Kind.TEXT, is_compared=True),
    Column("events", Kind.TEXT, is_compared=True),
    Column("fmin", Kind.MEASURE, is_compared=True),
    Column("fmax", Kind.MEASURE, is_compared=True),
    Column("tmin", Kind.MEASURE, is_compared=True),
    Column("tmax", Kind.MEASURE, is_compared=True),
    Column("resample", Kind.MEASURE, is_compared=True, phrase="resampled to {:g} Hz"),
    Column("cv", Kind.TEXT, is_compared=True),
    Column("seed", Kind.COUNT),
    Column("simulated", Kind.FLAG, is_compared=True),
    Column("sfreq", Kind.MEASURE),
    Column("adapt", Kind.TEXT, is_compared=True),
    Column("uses_target", Kind.FLAG),
    Column("calibration_trials", Kind.COUNT, is_compared=True),
    Column("with_sources", Kind.FLAG, is_compared=True),
    Column("channel_choice", Kind.TEXT, is_compared=True),
    Column("channels_left_out", Kind.TEXT),
    Column("class_counts", Kind.TEXT),
    Column("dataset_arguments", Kind.TEXT, is_compared=True),
    Column("split", Kind.TEXT),
    Column("confound", Kind.TEXT),
    Column("score_unshuffled", Kind.MEASURE),
    Column("chance", Kind.MEASURE),
    Column("p_chance", Kind.MEASURE),
    Column("chance_unshuffled", Kind.MEASURE),
    Column("p_chance_unshuffled", Kind.MEASURE),
    Column("n_groups", Kind.COUNT),
    Column("permutations", Kind.COUNT),
    Column("departures", Kind.TEXT, is_compared=True, phrase="unlike MOABB: {}"),
    Column("variant", Kind.TEXT, is_compared=True, phrase="variant {}"),
    Column(
        "data_size", Kind.COUNT, is_compared=True, is_written=False, phrase="training size {:g}"
    ),
    Column("permutation", Kind.COUNT, is_written=False),
    Column("metric_assumed", Kind.FLAG, is_compared=True, is_written=False),
    Column("by_run", Kind.FLAG, is_compared=True, is_written=False),
)
KINDS = {column.name: column.kind for column in COLUMNS}
WRITTEN = tuple(column.name for column in COLUMNS if column.is_written)
# The data set comes first, since tables open with it.
COMPARED = tuple(dict.fromkeys(["dataset", *(c.name for c in COLUMNS if c.is_compared)]))
REQUIRED = ("dataset", "subject", "pipeline", "score")

# These tell which row of the results a prediction or a chance level belongs to.
_RECORDING = ("dataset", "subject", "session")
_SCORE = ("evaluation", "pipeline", "split", "adapt", "calibration_trials", "with_sources")
KEYS = (*_RECORDING, *_SCORE, "variant")
CONTROL_COLUMNS = (*_RECORDING, "evaluation", "pipeline", "control", "score")


def named(*kinds: Kind) -> list[str]:
    """Name the columns of these kinds."""
    return [column.name for column in COLUMNS if column.kind in kinds]


def probability_column(class_name: str) -> str:
    """Name the column of predictions.csv that holds a class's probability."""
    return f"p_{class_name}"


def prediction_columns(classes: list[str]) -> list[str]:
    """Name the columns of predictions.csv."""
    answers = ["label", "predicted", *map(probability_column, classes), "decision"]
    return [*_RECORDING, "run", "trial", *_SCORE, "fold", *answers, "group", "variant"]
