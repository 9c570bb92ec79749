"""Read an agency's incident log, and account for every row.

`log.read_log` is the entry point. It reads each table (`sheets`), which means finding its columns (`columns`,
`time_columns`, `coordinates`) and reading its positions (`positions`) and times (`dates`, `durations`, `sheet_times`,
`coarse_times`). It then gives each row its type and class (`sorting`), lets one row stand for each incident
(`incidents`), and measures the hours observed (`exposure`). `placing` puts the calls on the roads.

No row is ever deleted: one that is not a call gets a reason (`reasons`).
"""
