"""Time the paper's whole protocol on surrogate files of the data set's full size.

The files (2.2 GB for nine subjects) go to a scratch folder, which is removed afterwards. The time
covers loading, every fit and the report, but not writing the files. The accuracies mean nothing.
"""

import argparse
import json
import os
import platform
import tempfile
import time
from pathlib import Path

from moabb_mmi.study.paper import reproduce, write_surrogate_files


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--subjects", type=int, default=9, help="how many (default: 9)")
    parser.add_argument("--repeats", type=int, default=5, help="of the 5 folds (default: 5)")
    parser.add_argument("--jobs", type=int, default=2, help="worker processes (default: 2)")
    parser.add_argument("--scratch", help="where to make the scratch folder (default: temporary)")
    parser.add_argument("--output", type=Path, help="a new folder in which to keep the report")
    options = parser.parse_args()
    if options.output and options.output.exists():
        parser.error(f"{options.output} exists, and a resumed run is no timing. Give a new folder.")

    subjects = range(1, options.subjects + 1)
    with tempfile.TemporaryDirectory(prefix="moabb-mmi-", dir=options.scratch) as scratch:
        output = options.output or Path(scratch) / "reproduction"
        write_surrogate_files(scratch, subjects)
        start = time.perf_counter()
        result = reproduce(
            output, data_dir=scratch, subjects=subjects, repeats=options.repeats, jobs=options.jobs
        )
        seconds = time.perf_counter() - start
        if result.failures:
            raise SystemExit(f"The run is incomplete, so its time is void: {result.failures}")
        per_subject = json.loads((output / "manifest.json").read_bytes())["seconds"].values()

    print(f"Machine: {platform.platform()}, {os.cpu_count()} cores")
    print(f"Surrogate data: {len(subjects)} subjects, {options.repeats}x5 folds, eight methods")
    print(f"One subject: {min(per_subject):.0f} to {max(per_subject):.0f} s")
    print(f"Whole run with jobs={options.jobs}: {seconds:.0f} s ({seconds / 60:.1f} min)")


if __name__ == "__main__":
    main()
