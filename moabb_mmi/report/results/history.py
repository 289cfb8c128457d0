"""The other settings that a benchmark's folder has seen."""

import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from moabb_mmi.report.results.sources import Results, all_beside

# These add scores, and change none.
_HARMLESS = ("permutations", "calibration_trials")


def earlier_settings(results: Results) -> list[str]:
    """Say how each earlier run on the same data differed from the one that wrote these results."""
    tried: list[str] = []
    for path in all_beside(results, "manifest.json"):
        for earlier in sorted(path.parent.glob("earlier/*/manifest.json")):
            with suppress(OSError, ValueError, KeyError, TypeError):
                tried += _runs_of(_read(earlier), _read(path))
    return list(dict.fromkeys(tried))


def _read(path: Path) -> dict[str, Any]:
    return dict(json.loads(path.read_bytes()))


def _runs_of(earlier: dict[str, Any], current: dict[str, Any]) -> Iterator[str]:
    shared = earlier["datasets"].keys() & current["datasets"].keys()
    if not shared:
        return
    changes = [
        f"{name}={_written(value)}"
        for name, value in earlier["settings"].items()
        if name not in _HARMLESS and value != current["settings"].get(name, value)
    ]
    for dataset in sorted(shared):
        events = earlier["datasets"][dataset]["events"]
        if events != current["datasets"][dataset]["events"]:
            changes.append(f"events={_written(events)}")
    # Other settings change the saved files too, so those tell of an edit only by themselves.
    changes = changes or [f"another {name}" for name in _edited_pipelines(earlier, current)]
    if changes:
        yield ", ".join(changes)
    for variant in earlier.get("variants", ()):
        if changes or variant not in current.get("variants", ()):
            yield ", ".join([*changes, variant])


def _edited_pipelines(earlier: dict[str, Any], current: dict[str, Any]) -> list[str]:
    if any(earlier[part] != current[part] for part in ("versions", "settings")):
        return []
    if list(earlier["datasets"]) != list(current["datasets"]):
        return []
    return [
        Path(name).stem
        for name, checksum in earlier["sha256"].items()
        if Path(name).parent.name == "pipelines"
        and checksum != current["sha256"].get(name, checksum)
    ]


def _written(value: Any) -> str:
    if isinstance(value, list):
        return "+".join(map(str, value))
    return f"{value:g}" if isinstance(value, float) else str(value).replace("None", "none")
