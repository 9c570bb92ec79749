"""The analyses as tables of words, for the terminal and the report."""

from typing import Any


def analysis_tables(found: dict[str, Any]) -> dict[str, list[list[str]]]:
    """Give a titled table, led by its header, for each analysis that was run."""
    tables = {}
    if rows := found.get("demand"):
        names = list(next((row["workload"] for row in rows if not row["overloaded"]), []))
        few = len(names) <= 6
        table = [["factor", *(names if few else ["lowest", "highest"]), "all busy"]]
        for row in rows:
            shares = list(row.get("workload", {}).values())
            shown = [*(shares if few else [min(shares), max(shares)]), row["p_all_busy"]] if shares else []
            cells = [f"{share:.3f}" + "?" * (not row["converged"]) for share in shown]
            table.append([f"{row['factor']:g}", *(cells or [*["-"] * (len(table[0]) - 2), "overloaded"])])
        tables["Workloads as demand grows"] = table
    if rows := found.get("convergence"):
        tables["Simulated against exact state probabilities"] = [
            ["service times", "events", "mean difference", "probability misplaced"],
            *(
                [row["distribution"], f"{row['events']:,}", f"{row['mean_difference']:.2g}", f"{row['distance']:.1%}"]
                for row in rows
            ),
        ]
    if surge := found.get("surge"):
        back = (
            "not within the time simulated"
            if surge["recovered_after"] is None
            else f"{surge['recovered_after']:.3g} after its start"
        )
        tables["A surge, simulated"] = [
            ["measure", "value"],
            *(
                [f"on time {when}", f"{surge[key]:.1%}"]
                for key, when in (("on_time_usual", "without it"), ("on_time_during", "during it"))
                if key in surge
            ),
            *(
                [f"most {what}, on average", f"{max(row[key] for row in surge['course']):.1f}"]
                for key, what in (("busy", "vehicles busy"), ("waiting", "calls waiting"))
            ),
            ["back to normal", back],
        ]
    if estimate := found.get("estimate"):
        tables["Quick fleet estimate, assuming even demand"] = [
            ["busy on average", "free, for the mean drive", "vehicles"],
            [f"{estimate['busy']:.1f}", f"{estimate['free']:.1f}", str(estimate["vehicles"])],
        ]
    return tables
