"""Rates of false alarms, as people write them."""

import datetime
import json
import warnings

import openpyxl
import pandas as pd
import pytest
from site_files import CORNER, PLAN, geojson, imported, points, run, write

import patrol_models as pm
from patrol_models.files.instance_file import instance_from_dict
from patrol_models.game.rates import as_rate

ROADS = "from,to,time (min)\ngate,a,1\ngate,b,4\n"
TARGETS = "id,value,deadline\na,1,5\nb,1,5\n"
MONTH = 365.25 / 12

pytestmark = pytest.mark.usefixtures("in_empty_folder")


def daily(game):
    return {s.id: s.false_alarm_rate * {"min": 1440, "s": 86_400}[game.time_unit] for s in game.signals}


def with_signals(header, first, second="0", **options):
    table = f"signal;target;{header}\nfence;a;{first}\ndoor;b;{second}\n"
    return imported(ROADS, TARGETS, signals=table, **options)


@pytest.mark.parametrize(
    ("text", "a_day"),
    [
        *(
            (text, 2)
            for text in ("2/day", "2 / Day", "twice daily", "2x a day", "~2/d", "two alarms per day")
        ),
        *((text, 1 / 7) for text in ("once a week", "Weekly", "1 in 7 days", "every 7 days", "1 in a week")),
        *((text, 0) for text in ("none", "Never", "0", "0/day")),
        ("0,5/h", 12),
        ("0,125/h", 3),
        ("3/24h", 3),
        ("1/2 weeks", 1 / 14),
        ("3 per month", 3 / MONTH),
        ("12 p.a.", 1 / MONTH),
        ("1e-3", 1.44),
        ("1 461 yearly", 4),
        ("\uff12\uff0fday", 2),
    ],
)
def test_a_rate_is_read_as_written(text, a_day):
    assert as_rate(text, "min", "it") * 1440 == pytest.approx(a_day)


@pytest.mark.parametrize(
    "text",
    [
        *("2 days", "1,000/year", "1 50 yearly", "1 in 1,000 h", "1.2.3/day", "2-3 per week", "<1/month"),
        *("1/2 hour", "2/m", "5%", "-1/day", "1/0 days", "1/7", "biweekly", "2 per night", "per day", ""),
    ],
)
def test_what_may_be_misread_is_refused(text):
    with pytest.raises(pm.InputError, match=r"^it "):
        as_rate(text, "min", "it")


@pytest.mark.parametrize(
    ("header", "cell", "a_day"),
    [
        ("false_alarm_rate", "0,001", 1.44),
        ("false_alarm_rate", "2/day", 2),
        ("Nuisance alarms", "1 in 2 weeks", 1 / 14),
        ("FAR", "0,5/h", 12),
        ("false_alar", "daily", 1),
        ("False alarms per day", "2,5", 2.5),
        ("False alarms per day", "7/week", 1),
        ("false alarms/month", "3", 3 / MONTH),
        ("false_alarms_week", "7", 1),
        ("FalseAlarmsPerYear", "12", 1 / MONTH),
        ("Avg. weekly false alarms", "7", 1),
        ("No. of false alarms (last 30 days)", "15", 0.5),
        ("False alarm rate [1/h]", "1", 24),
        ("NAR/24h", "2", 2),
        ("False alarms\n;;(per week)", "7", 1),
    ],
)
def test_a_column_of_rates_is_found_with_its_period(header, cell, a_day):
    with warnings.catch_warnings(action="error"):
        assert daily(with_signals(header, cell)[0]) == {"fence": pytest.approx(a_day), "door": 0}


@pytest.mark.parametrize(
    ("header", "cell", "message"),
    [
        ("False alarms", "2", "row 2: 'False alarms' is '2', with no period; write it as 2/day"),
        ("False alarm rate", "0,05", "with no period"),
        ("false_alarm_rate", "5%", "a percentage"),
        ("False alarms (%)", "5", "a percentage"),
        ("False alarm probability", "0,05", "or a chance"),
        ("false alarms per day", "07-Jan", "looks like a date"),
        ("false alarms per day", "01.07.2026", "looks like a date"),
        ("false alarms per year", "46029", "looks like a date"),
        ("false alarms per day", "1/7", "write one count and its period"),
        ("FAR", "1,000/year", "--decimal point"),
        ("FAR;NAR", "1/day;2/day", "may each be the rate"),
        ("FAR", "1/day\nfence;b;2/day", "row 3: 'FAR' is '2/day', but row 2 has '1/day' for signal 'fence'"),
    ],
)
def test_a_doubtful_rate_is_refused_with_its_mend(header, cell, message):
    with pytest.raises(pm.InputError, match=message):
        with_signals(header, cell)


@pytest.mark.parametrize(
    "header", ["Days between false alarms", "false alarm cost", "far", "false_alarms_min"]
)
def test_a_column_that_only_looks_like_rates_gets_a_warning(header):
    with pytest.warns(pm.PatrolWarning, match="is not read; if it is the rate of false alarms"):
        assert not with_signals(header, "3")[0].has_false_alarms
    with warnings.catch_warnings(action="error"):
        with_signals(header, "3", columns={"false_alarms": ""})


def test_any_column_may_be_named_and_a_decimal_mark_given():
    game, _ = with_signals(
        "Trips per year", "1,461", columns={"false-alarms": "Trips per year"}, decimal="point"
    )
    assert daily(game)["fence"] == pytest.approx(4)
    assert daily(with_signals("FAR", "1,000/day", "0,5/day")[0]) == pytest.approx({"fence": 1, "door": 0.5})


def test_a_bare_number_that_is_absurd_gets_a_warning():
    with pytest.warns(pm.PatrolWarning, match="read per min, so 2 means false alarms at 120 an hour"):
        with_signals("false_alarm_rate", "2")
    with pytest.warns(pm.PatrolWarning, match="--false-alarms is read per min"):
        imported(ROADS, TARGETS, false_alarms="2")


def test_the_flag_fills_blanks_and_none_is_no_blank():
    game, summary = with_signals("FAR", "n/a", "none\ngate;a;2/day\ngate;b;", false_alarms="weekly")
    assert daily(game) == pytest.approx({"fence": 1 / 7, "door": 0, "gate": 2})
    assert "false alarms 2.14 a day in all, from 2 signals: 'gate' 2 a day, 'fence' 1 a week" in str(summary)
    with pytest.warns(pm.PatrolWarning, match="signal 'fence' has no rate in 'FAR'"):
        with_signals("FAR", "", "1/day")
    assert daily(imported(ROADS, TARGETS, false_alarms="2/day")[0]) == {"alarm": pytest.approx(2)}


def test_rows_agree_however_they_write_a_rate_and_it_outlasts_unwatched_targets():
    table = "signal,target,p,FAR\nfence,a,1,0.1/h\nfence,b,0,2.4/day\n"
    with pytest.warns(pm.PatrolWarning, match="unwatched"):
        assert daily(imported(ROADS, TARGETS, signals=table)[0]) == {"fence": pytest.approx(2.4)}


def test_rates_among_the_targets_or_in_an_unknown_unit_are_not_dropped_in_silence():
    with pytest.warns(pm.PatrolWarning, match="'false alarms' of the targets is not read"):
        imported(ROADS, "id,value,deadline,false alarms\na,1,5,2/day\n")
    with pytest.raises(pm.InputError, match="no known unit; name it with --time-unit"):
        imported(ROADS.replace(" (min)", ""), TARGETS, false_alarms="2/day")


def test_workbooks_and_data_frames_have_rates_too():
    files, book = (write("roads.csv", ROADS), write("targets.csv", TARGETS)), openpyxl.Workbook()
    for row in (("signal", "target", "false alarms per week"), ("fence", "a", 7), ("door", "b", 2)):
        book.active.append(row)
    book.active["C3"].number_format = '0"/day"'
    book.save("signals.xlsx")
    frame = pd.DataFrame({"signal": ["fence", "door"], "target": ["a", "b"], "FAR/week": [7.0, "2/day"]})
    for source in ("signals.xlsx", frame):
        assert daily(pm.import_site(*files, signals=source)) == pytest.approx({"fence": 1, "door": 2})
    for value, shown, message in (
        (datetime.date(2026, 1, 7), "d-mmm", "a date"),
        (0.05, "0%", "'5%', but a"),
    ):
        book.active["C3"], book.active["C3"].number_format = value, shown
        book.save("signals.xlsx")
        with pytest.raises(pm.InputError, match=message):
            pm.import_site(*files, signals="signals.xlsx")


# The mast sees both targets, the door one, and the last none.
SENSORS = "id,x,y,radius,false alarms\nmast,50,0,60,2/day\ndoor,100,0,5,1/day\nlost,0,900,5,3/day\n"
PLACES = points(p=(0, 0), q=(100, 0))


def test_a_sensor_rings_falsely_alone():
    with pytest.warns(pm.PatrolWarning, match="false alarms of sensor 'lost' are left out"):
        assert daily(imported(CORNER, PLACES, sensors=SENSORS, **PLAN)[0]) == pytest.approx(
            {"mast": 2, "door": 1}
        )
    with pytest.warns(pm.PatrolWarning, match="no attack fires sensor 'door' alone"):
        game, _ = imported(CORNER, PLACES, sensors=SENSORS, overlap="all", **PLAN)
    assert daily(game) == pytest.approx({"mast": 2, "mast+door": 0, "door": 1})
    result = pm.solve(game, "q")
    assert not game.signals[-1].targets and pm.verify(game, result).problems == ()
    assert [play.duration for play in result.responses["door"]] == [0]


def test_the_command_reads_a_layer_of_sensors():
    write("sensors.geojson", geojson("Point", ([50, 0], {"id": "mast", "radius": 60, "FAR": None})))
    files = (
        write("roads.csv", CORNER),
        "--targets",
        write("targets.csv", PLACES),
        "--sensors",
        "sensors.geojson",
    )
    flags = "--speed 1 --length-unit m --value 1 --deadline 60 --false-alarms 1/h --json -o site.json"
    done = run("import", *files, *flags.split())
    assert json.loads(done.stdout)["false_alarm_rates"] == {"mast": pytest.approx(1 / 3600)}
    assert daily(pm.load("site.json")) == {"mast": pytest.approx(24)}


def test_an_instance_file_may_give_a_period():
    document = imported(ROADS, TARGETS)[0].to_dict()
    document["signals"] = [{"id": "fence", "targets": ["a", "b"], "false_alarm_rate": "2/day"}]
    assert daily(instance_from_dict(document)) == {"fence": pytest.approx(2)}
    with pytest.raises(pm.InputError, match="signal 'fence' is '2/day', but the instance's time_unit is not"):
        instance_from_dict(document | {"time_unit": None})


@pytest.mark.parametrize(
    "table",
    ["sensor,target,Nuisance alarms\nmast,p,0.5/day\n", "id,x,y,radius,Nuisance alarms\nmast,0,0,5,3\n"],
)
def test_candidates_with_false_alarms_are_refused(table):
    game, _ = imported(CORNER, PLACES, **PLAN)
    with pytest.raises(pm.InputError, match="cannot honour the false alarms in the column 'Nuisance alarms'"):
        pm.read_sensors(game, write("offer.csv", table), length_unit="m")
    with warnings.catch_warnings(action="error"):
        (mast,) = pm.read_sensors(game, "offer.csv", length_unit="m", columns={"false-alarms": ""})
    assert mast.targets == ("p",)
