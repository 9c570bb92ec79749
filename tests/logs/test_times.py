import datetime as dt
import random
from zoneinfo import ZoneInfo

import pandas as pd
import pyarrow as pa
import pytest
from sirenplan.errors import InputError
from sirenplan.logs.dates import read_column
from support import log_of, town_calls, write_table

CALLS = town_calls(60)
TIMES = [time for time, _, _ in CALLS]
ATHENS = ZoneInfo("Europe/Athens")
ARABIC = str.maketrans("0123456789", "٠١٢٣٤٥٦٧٨٩")


def read(tmp_path, header, cells, **options):
    rows = [[*cell, lon, lat] for cell, (_, lon, lat) in zip(cells, CALLS, strict=False)]
    return log_of(write_table(tmp_path / "log.csv", [*header, "lon", "lat"], rows, ";"), **options)


def local(log):
    return list(log.table()["time"].dt.tz_localize(None))


SPELLINGS = [
    "%Y-%m-%dT%H:%M:%S", "%Y-%m-%d %H:%M:%S.000", "%Y/%m/%d %H:%M", "%d/%m/%Y %H:%M", "%m/%d/%Y %I:%M:%S %p",
    "%d.%m.%y %H:%M", "%d-%b-%y %H:%M", "%b %d, %Y %I:%M%p", "%A %d %B %Y %Hh%M", "%a %b %d %H:%M:%S %Y",
    "%H:%M %d/%m/%Y", "%d%b%Y:%H:%M:%S", "%d/%m/%Y %H.%M", "%Y%m%d%H%M%S", "%Y%m%d%H%M", "%Y%m%dT%H%M%S",
    "%d Μαρτίου %Y %H:%M", "%d de marzo de %Y %H:%M", "%d. März %Y %H:%M Uhr", "%d mars %Y à %H:%M", "%d مارس %Y %H:%M",
]  # fmt: skip


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings(tmp_path, spelling):
    assert local(read(tmp_path, ["Date"], [[time.strftime(spelling)] for time in TIMES])) == TIMES


@pytest.mark.parametrize(
    "spell",
    [
        lambda t: (t - dt.datetime(1899, 12, 30)) / dt.timedelta(days=1),
        lambda t: str((t - dt.datetime(1899, 12, 30)) / dt.timedelta(days=1)).replace(".", ","),
        lambda t: int(t.replace(tzinfo=ATHENS).timestamp()),
        lambda t: int(t.replace(tzinfo=ATHENS).timestamp() * 1000),
        lambda t: t.replace(tzinfo=ATHENS).isoformat(),
        lambda t: t.replace(tzinfo=ATHENS).astimezone(dt.UTC).strftime("%Y-%m-%dT%H:%M:%SZ"),
        lambda t: t.replace(tzinfo=ATHENS).astimezone(ZoneInfo("America/St_Johns")).strftime("%Y-%m-%d %H:%M %z"),
        lambda t: t.strftime("%d/%m/%Y %I:%M %p").replace("AM", "π.μ.").replace("PM", "μμ"),
        lambda t: t.strftime("%d/%m/%Y %I:%M %p").replace("AM", "a. m.").replace("PM", "p. m."),
        lambda t: t.strftime("%Y/%m/%d %I:%M %p").replace("AM", "ص").replace("PM", "م").translate(ARABIC),
        lambda t: t.strftime(["%Y-%m-%d %H:%M", "%d/%m/%Y %H:%M:%S", "%d %b %Y %I:%M %p"][t.minute % 3]),
    ],
)
def test_numbers_offsets_and_mixtures(tmp_path, spell):
    assert local(read(tmp_path, ["timestamp"], [[spell(time)] for time in TIMES], timezone="Europe/Athens")) == TIMES


@pytest.mark.parametrize(
    "columns",
    [
        {"Ημερομηνία": "%d/%m/%Y", "Ώρα": "%H:%M"},
        {"الوقت": "%H:%M:%S", "التاريخ": "%Y-%m-%d"},
        {"Fecha": "%Y-%m-%d 00:00:00", "Hora": "%H%M"},
        {"Datum": "%d.%m.%Y", "Uhrzeit": "%H.%M"},
        {"Date d'appel": "%Y%m%d", "Heure d'appel": "1899-12-30 %H:%M"},
        {"Day": "%d", "Month": "%B", "Year": "%Y", "Time": "%I:%M %p"},
        {"Ano": "%Y", "Mês": "%m", "Dia": "%d", "Hora": "%H", "Minuto": "%M"},
        {"Date": "%Y-%m-%d", "Hour": "%H", "Response Time": "00:05:10", "Time": "%H:%M"},
        {"Report Date": "2024-04-20", "Incident Date": "%Y-%m-%d", "Time": "%H:%M", "Review Date": "2024-05-20"},
        {
            "DateOfCall": "%d %b %Y",
            "CalYear": "%Y",
            "HourOfCall": "%H",
            "TimeOfCall": "%H:%M:%S",
            "AttendanceTime": "3%M",
        },
        {"CREATE_TIME_INCIDENT": "%Y %b %d %I:%M:%S %p", "EVENT_NUMBER": "16%j%H%M"},
        {"Updated": "2025-01-01 10:30", "foo": "%Y-%m-%d %H:%M"},
    ],
)
def test_several_columns(tmp_path, columns):
    assert (
        local(read(tmp_path, columns, [[time.strftime(form) for form in columns.values()] for time in TIMES])) == TIMES
    )


def test_unpadded_times_of_day(tmp_path):
    cells = [[time.date(), time.hour * 100 + time.minute, 200 + index] for index, time in enumerate(TIMES)]
    assert local(read(tmp_path, ["date", "time_24h", "time_taken"], cells)) == TIMES


def test_the_earliest_of_unnamed_stamps_is_the_call(tmp_path):
    assert local(read(tmp_path, ["t_b", "t_a"], [[time + dt.timedelta(minutes=7), time] for time in TIMES])) == TIMES


def test_hour_24_is_the_next_midnight(tmp_path):
    assert local(read(tmp_path, ["date", "time"], [["31/12/2023", "24:00"], ["31/12/2023", "10:00"]]))[
        0
    ] == dt.datetime(2024, 1, 1)


def test_an_open_order_is_refused_with_the_line_to_add(tmp_path):
    cells = [["01/02/2024 10:00"], ["03/02/2024 11:30"]]
    with pytest.raises(InputError, match="`date_order: day_first`"):
        read(tmp_path, ["time"], cells)
    assert [
        local(read(tmp_path, ["time"], cells, date_order=order))[1].month for order in ("day_first", "month_first")
    ] == [2, 3]


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ([[time.strftime("%y-%m-%d %H:%M")] for time in TIMES], "ambiguous"),
        ([["13/02/2024 10:00"], ["02/14/2024 10:00"]], "1 dates have the day first and 1 the month"),
    ],
)
def test_other_doubts_about_the_order_are_refused(tmp_path, cells, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, ["time"], cells)


def test_dates_that_a_spreadsheet_swapped_are_mended(tmp_path):
    times = [dt.datetime(2024, 3, 1, 9, 5) + dt.timedelta(hours=11 * step) for step in range(60)]
    log = read(tmp_path, ["time"], [[t.strftime("%Y-%d-%m %H:%M" if t.day <= 12 else "%d/%m/%Y %H:%M")] for t in times])
    assert local(log) == times
    assert any("swapped" in each["text"] for each in log.notes)


def test_stamps_cross_midnight_and_clock_changes(tmp_path):
    cells = [
        ["2024-03-31 02:55", "04:05"],
        ["2024-03-31 23:58", "00:04"],
        ["2024-10-27 03:30", "03:41"],
        ["2024-03-31 03:30", ""],
    ]
    calls = read(tmp_path, ["Received", "On scene"], cells, timezone="Europe/Athens").table()
    assert list((calls["on_scene"] - calls["time"])[:3] / pd.Timedelta(minutes=1)) == [10, 6, 11]
    assert len(calls) == 4


def test_utc_without_a_time_zone_is_pointed_out(tmp_path):
    log = read(tmp_path, ["time"], [[f"{time.isoformat()}Z"] for time in TIMES])
    assert any("timezone" in each["text"] for each in log.notes)


def test_a_lone_column_named_minute_is_read_like_any_other(tmp_path):
    log = read(tmp_path, ["minute"], [[time] for time in TIMES], columns={"time": "minute"})
    assert local(log) == TIMES
    with pytest.raises(InputError, match="no date in minute can be read"):
        read(tmp_path, ["minute"], [[time.minute] for time in TIMES], columns={"time": "minute"})


def test_mangled_cells_never_raise_or_give_an_impossible_time():
    rng = random.Random(0)
    cells = [list(rng.choice(TIMES).strftime(rng.choice(SPELLINGS))) for _ in range(4000)]
    for cell in cells:
        cell[rng.randrange(len(cell))] = rng.choice(["", ":", "99999", "-", "٣", "e9", " ", "+", ".", "²"])
    for clock_only in (False, True):
        found = read_column(pa.array(["".join(cell) for cell in cells]), clock_only=clock_only)
        assert 0 <= found.clock_s[found.timed].min() <= found.clock_s[found.timed].max() <= 25 * 3600
        assert not (abs(found.days("day_first") - 24_000) > 24_000).any()
