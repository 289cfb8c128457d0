"""The account of how a folder is read, which ``inspect``, ``benchmark`` and the report all give."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Self

from moabb_mmi.data.channels import Montage
from moabb_mmi.data.recordings.facts import GUESS, RATE, TOPICS, Fact, ReadingError, by_cause
from moabb_mmi.data.recordings.formats.rate import no_rate
from moabb_mmi.data.recordings.layout import Layout
from moabb_mmi.data.recordings.naming import naming_facts
from moabb_mmi.data.recordings.quality import KINDS
from moabb_mmi.data.recordings.shell import shell_word
from moabb_mmi.data.recordings.survey import Finding
from moabb_mmi.names import channel_key, counted, listed, printable, spoken

# An electrode is named if it is faulty for this share of a session's time.
_SHARE_OF_A_SESSION = 0.3
# Rates that are further apart are those of different amplifiers or settings.
_CLOCK_ERROR = 1.5


@dataclass(frozen=True)
class Account:
    """Each fact with the number of files that it holds for, and sentences on faulty electrodes."""

    facts: dict[Fact, int]
    n_files: int
    electrodes: list[str]

    @classmethod
    def of(
        cls,
        layout: Layout,
        findings: Mapping[str, Finding],
        channels: Collection[str] | None = None,
    ) -> Self:
        """Sum up the files that have trials. ``channels`` are those chosen, if any are."""
        idle = {file.label: "" for file in layout.files() if not findings[file.label].own_trials}
        layout = layout.without(idle)
        labels = [file.label for file in layout.files()]
        if not labels:
            return cls({}, 0, [])
        facts = dict.fromkeys(naming_facts(layout), len(labels))
        sentences = defaultdict(list)
        for label in labels:
            for fact in findings[label].facts.values():
                sentences[fact.option, fact.origin].append((label, fact.sentence))
        for option, origin in sorted(sentences, key=lambda key: list(TOPICS).index(key[0])):
            for cause in by_cause(sentences[option, origin]):
                sentence = cause.text if cause.is_exact else f"{cause.text} The details differ."
                facts[Fact(option, origin, sentence)] = len(cause.labels)
        return cls(facts, len(labels), _electrodes(layout, findings, channels))

    def guesses(self) -> list[str]:
        """Return a sentence or two for each guess, with the option that states it."""
        guesses = []
        for fact, count in self.facts.items():
            if fact.origin == GUESS:
                share = f" ({count} of {self.n_files} files)" if count < self.n_files else ""
                guesses.append(
                    printable(f"{fact.sentence[:-1]}{share}. State it with {fact.option}.")
                )
        return guesses

    def topics(self, origin: str) -> str:
        """Name what is known on this authority."""
        options = dict.fromkeys(fact.option for fact in self.facts if fact.origin == origin)
        return spoken([TOPICS[option] for option in options])

    def manifest(self) -> dict[str, Any]:
        """Return what a benchmark records."""
        facts = [fact._asdict() | {"files": count} for fact, count in self.facts.items()]
        return {"facts": facts, "guesses": self.guesses(), "electrodes": self.electrodes}


def rate_conflict(findings: Mapping[str, Finding]) -> ReadingError | None:
    """Return an error if the files' clocks give rates that are near each other but not the same."""
    labels = defaultdict(list)
    for label, finding in findings.items():
        if finding.n_trials and finding.facts[RATE].origin == GUESS:
            labels[finding.sfreq].append(label)
    if not any(rate < other < _CLOCK_ERROR * rate for rate in labels for other in labels):
        return None
    rates = listed((f"{rate:g} Hz in {listed(labels[rate], 2)}" for rate in labels), 4)
    commonest = max(labels, key=lambda rate: len(labels[rate]))
    return no_rate(
        f"The files state no sampling rate, and their clocks differ: {rates}.", commonest
    )


def _electrodes(
    layout: Layout, findings: Mapping[str, Finding], channels: Collection[str] | None
) -> list[str]:
    """Name the faulty electrodes by kind, and then the channels that would leave them out."""
    everywhere = [findings[file.label].channels for file in layout.files()]
    keys = set.intersection(*({*map(channel_key, names)} for names in everywhere))
    subjects: dict[tuple[str, str, str], dict[str, None]] = defaultdict(dict)
    for subject, sessions in layout.subjects.items():
        for files in sessions.values():
            for fault in _lasting_faults([findings[file.label] for file in files]):
                if channels is None or all(
                    map(Montage(tuple(channels)).find, filter(None, fault[1:]))
                ):
                    subjects[fault][subject] = None
    sentences = []
    for kind in KINDS:
        names = []
        for (its_kind, name, partner), who in subjects.items():
            if its_kind == kind:
                pair = f"{name} with {partner}" if partner else name
                names.append(f"{pair} ({_who(who)})" if len(layout.subjects) > 1 else pair)
        if names:
            sentences.append(f"{kind.capitalize()}: {listed(names)}.")
    faulty = dict.fromkeys(name for _, name, _ in subjects)
    keys -= set(map(channel_key, faulty))
    sound = [name for name in channels or everywhere[0] if channel_key(name) in keys]
    if sentences and len(sound) > 1:
        typed = " ".join(map(shell_word, sound))
        sentences.append(
            f"Nothing is dropped. To leave out {listed(faulty)}, add --channels {typed}"
        )
    return sentences


def _lasting_faults(findings: list[Finding]) -> list[tuple[str, str, str]]:
    """Return the kind, the electrode and its partner for the faults of one session."""
    seconds: Counter[str] = Counter()
    faults = {}
    for finding in findings:
        for name, (kind, partner) in finding.faults.items():
            seconds[name] += round(1000 * finding.seconds)
            faults[name] = (kind, name, partner)
    least = _SHARE_OF_A_SESSION * 1000 * sum(finding.seconds for finding in findings)
    return [fault for name, fault in faults.items() if seconds[name] >= least]


def _who(subjects: Collection[str]) -> str:
    return (
        f"subject {listed(subjects)}" if len(subjects) == 1 else counted(len(subjects), "subject")
    )
