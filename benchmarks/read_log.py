"""Read a million rows with `sirenplan calls`, timing the whole command.

python benchmarks/read_log.py [ROWS]

The wide log is San Francisco's 2018 file (33 columns, five stamps, a row a unit), repeated with new incident
numbers and years. The plain one has a different time and position in every row.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from multiprocessing import get_context
from pathlib import Path

from common import DATA, row


def write_logs(folder: Path, rows: int) -> None:
    """Write the logs. This runs in its own process, so that its memory is not counted."""
    import numpy as np
    import pandas as pd

    year = pd.read_csv(DATA / "san_francisco" / "calls_2018_downtown.csv.gz", dtype=str)
    with (folder / "wide.csv").open("w", encoding="utf-8") as file:
        for copy, start in enumerate(range(0, rows, len(year))):
            part = year[: rows - start].assign(**{"Call Number": year["Call Number"] + f"-{copy}"})
            text = part.to_csv(index=False, header=not copy)
            file.write(text.replace("/2018", f"/{2018 - copy}").replace("/2019", f"/{2019 - copy}"))
    rng = np.random.default_rng(0)
    times = np.datetime64("2020-01-01") + np.sort(rng.integers(0, 3 * 365 * 86_400, rows)).astype("m8[s]")
    plain = pd.DataFrame({"time": times, "lon": rng.uniform(23.6, 23.8, rows), "lat": rng.uniform(37.9, 38.1, rows)})
    plain.to_csv(folder / "plain.csv", index=False, float_format="%.6f")
    plain.to_parquet(folder / "plain.parquet")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        count = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000
        writer = get_context("spawn").Process(target=write_logs, args=(Path(scratch), count))
        writer.start()
        writer.join()
        row(["log", "MB", "rows", "calls", "s", "GB"])
        for path in sorted(Path(scratch).iterdir()):
            started = time.perf_counter()
            command = [sys.executable, "-m", "sirenplan", "calls", str(path), "--timezone", "Europe/Athens", "--json"]
            with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
                assert process.stdout
                found, usage = json.load(process.stdout), os.wait4(process.pid, 0)[2]
            took = round(time.perf_counter() - started, 1)
            row(
                [
                    path.name,
                    round(path.stat().st_size / 1e6),
                    found["rows"],
                    found["calls"],
                    took,
                    round(usage.ru_maxrss / 1e6, 2),
                ]
            )
