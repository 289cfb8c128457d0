"""The checks that joined recordings have one sampling rate, and that it can hold the band."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping

from moabb_mmi.names import listed
from moabb_mmi.protocol.settings import Preparation


def check_rates(
    rates: Mapping[str, float], among: Collection[str] | None = None, other_cure: str = ""
) -> None:
    """Raise if a recording, of those ``among`` if given, has another rate than most.

    The keys of ``rates`` name the recordings. ``other_cure`` is offered beside resampling.
    """
    usual = Counter(rates.values()).most_common(1)[0][0]
    if all(rates[name] == usual for name in among or rates):
        return
    names_by_rate = defaultdict(list)
    for name, rate in rates.items():
        names_by_rate[rate].append(name)
    groups = [f"{rate:g} Hz: {listed(names, 5)}" for rate, names in names_by_rate.items()]
    cure = f"Use --resample {min(rates.values()):g} (resample= in Python)"
    if other_cure:
        cure += f", or {other_cure}"
    raise ValueError(f"The recordings differ in sampling rate ({'; '.join(groups)}). {cure}.")


def check_band(preparation: Preparation, sfreq: float) -> None:
    """Refuse a band that a recording of this rate cannot hold."""
    # MOABB filters before it resamples, so --resample does not help.
    edge = preparation.fmax or preparation.fmin
    if edge and edge >= sfreq / 2:
        option = "--fmax" if preparation.fmax else "--fmin"
        raise ValueError(
            f"The recordings have {sfreq:g} samples a second, so the band must stay below "
            f"{sfreq / 2:g} Hz. Lower {option}, which is {edge:g}."
        )
