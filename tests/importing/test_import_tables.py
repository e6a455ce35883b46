"""Tables as people save them give the same game as clean ones, or a message that names the cause."""

import io
import re
import subprocess
import sys
import unicodedata
import zipfile

import openpyxl
import pytest
from site_files import CORNER, EDGES, PLAN, TARGETS, imported, numbers, run, write

from patrol_models import InputError, PatrolWarning, load

CLEAN = {"Café": (0.8, 90), "007": (1500.5, 1300), "NA": (2, 45.5)}


pytestmark = pytest.mark.usefixtures("in_empty_folder")


def continental(text):
    return text.replace(",", ";").replace(".", ",")


WAYS_TO_SAVE = {
    **{
        e: (lambda text, e=e: text.encode(e))
        for e in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "semicolons": continental,
    "thousands": lambda text: continental(text).replace("1500", "1.500").replace("1300", "1.300"),
    "spaced thousands": lambda text: continental(text).replace("1500", "1\u202f500"),
    "quoted thousands": lambda text: text.replace("1300", '"1,300"'),
    "tabs": lambda text: text.replace(",", "\t"),
    "spaces": lambda text: text.replace(",", "  "),
    "padding": lambda text: text.replace(",", " , "),
    "quotes": lambda text: re.sub(r"[^,\n]+", r' "\g<0>" ', text),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "title": lambda text: "Targets; from the survey, with a value each\n\n" + text + ",,\n\n",
    "sep line": lambda text: "sep=;\n" + continental(text),
    "header case": lambda text: text.split("\n")[0].upper() + text[text.index("\n") :],
    "margin": lambda text: "".join(f",{line},\n" for line in text.splitlines()),
    "decomposed": lambda text: unicodedata.normalize("NFD", text),
    "text formula": lambda text: text.replace("007", '="007"'),
}


@pytest.mark.parametrize("way", WAYS_TO_SAVE)
def test_a_table_reads_alike_however_it_is_saved(way):
    save = WAYS_TO_SAVE[way]
    for game, _ in (imported(targets=save(TARGETS)), imported(network=save(EDGES))):
        assert numbers(game) == CLEAN
        assert [(e.tail, e.time) for e in game.edges] == [("gate", 40.5), ("Café", 1200.25), ("007", 12)]


def test_a_code_page_is_never_guessed_silently():
    with pytest.warns(PatrolWarning, match="targets.csv.*cp1252.*'Café'"):
        imported(targets=TARGETS.encode("cp1252"))
    files = EDGES.replace("Café", "Склад"), TARGETS.replace("Café", "Склад").encode("cp1251")
    with pytest.raises(InputError, match=r"targets.csv: line 2 .*--encoding"):
        imported(*files)
    assert "Склад" in imported(*files, encoding="cp1251")[0].target_index


@pytest.mark.parametrize(("cell", "point", "comma"), [("1.200", 1.2, 1200), ("1,200", 1200, 1.2)])
def test_a_number_that_reads_two_ways_needs_the_decimal_mark(cell, point, comma):
    targets = f"id;value;deadline\nNA;{cell};60\n"
    with pytest.raises(InputError, match=r"targets.csv: row 2: 'value' .* --decimal"):
        imported(targets=targets)
    assert imported(targets=targets, decimal="point")[0].largest_value == point
    assert imported(targets=targets, decimal="comma")[0].largest_value == comma


@pytest.mark.parametrize(
    ("targets", "message"),
    [
        ("id,value,deadline\nNA,0,5,60\n", "row 2 has more cells.*decimal comma"),
        ("id,value,deadline\n\n7,1,60\n", r"row 3: '7' is not a vertex.*did you mean '007'"),
        ("id,value,deadline\nNA,1,60\nNA,2,60\n", "row 3: duplicate target id 'NA', first in row 2"),
        ("id,value,deadline\nNA,nan,60\n", "row 2: 'value' is 'nan'"),
        ("id,value,deadline\nNA,1e999,60\n", "row 2: 'value' is '1e999'"),
        ("id,value,deadline\nNA,0,60\n", "row 2: the value of target 'NA' is 0"),
        ("id,value,deadline\nNA,1,-6\n", "row 2: 'deadline' is -6"),
        ("id,value,deadline\nNA,1,1:30\n", "row 2: 'deadline' is '1:30'"),
        ("id,value,deadline\nNA,,60\n", "row 2: 'value' is empty"),
        ('id,value,deadline\n"NA,1,60\n007,1,60\n', "row 2 is broken.*quotation"),
        ("id,cost,deadline\nNA,1,60\n", "has no column 'value'.*--column value=NAME.*--value"),
        ("id,value,Value,deadline\nNA,1,2,60\n", "the columns 'value', 'Value' have the same name"),
        ("NA,1,60\n", "has no header"),
        ("id,value,deadline\n", "has no rows"),
        ("", "holds no table"),
        (b"\x1f\x8b\x08\x00\x00\x00\x00\x00\x02\xff" + bytes(range(256)), "is not a text file"),
        (b"PK\x03\x04 cut short", "is not a readable xlsx"),
        ("id,value,deadline\n" + "NA,1,1\n" * 20_001, "has more rows than the limit of 20,000"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_table_exits_2_and_leaves_the_output_alone(targets, message):
    files = write("e.csv", EDGES), "--targets", write("t.csv", targets)
    outcome = run("import", *files, "-o", write("out.json", "earlier"))
    assert outcome.exit_code == 2
    assert re.fullmatch(f"error: t.csv: {message}.*\n", outcome.stderr)
    with open("out.json") as output:
        assert output.read() == "earlier"


def test_flags_name_columns_and_fill_gaps():
    targets = write("t.csv", "Raum;Wert;Frist;Note\nNA;2;;x\n007;;30;y\n")
    columns = ["--column=id=Raum", "--column=value=wert", "--column=deadline=Frist"]
    defaults = ["--value", "5", "--deadline", "60"]
    outcome = run("import", write("e.csv", EDGES), "--targets", targets, *columns, *defaults, "-o", "g.json")
    assert numbers(load("g.json")) == {"NA": (2, 60), "007": (5, 30)}
    assert "value from 'Wert'" in outcome.stdout
    assert "not read: 'Note'" in outcome.stdout


def test_units_in_headers_are_converted():
    game, _ = imported("from,to,length_km\na,b,0.3\n", "id,value,Deadline (min)\nb,1,2\n", speed=1.5)
    assert (game.edges[0].time, game.targets[0].deadline, game.time_unit) == (200, 120, "s")
    with pytest.raises(InputError, match="cannot be converted"):
        imported("from,to,seconds\na,b,3\n", "id,value,deadline (turns)\nb,1,2\n")


def test_an_input_is_never_overwritten():
    outcome = run("import", write("e.csv", EDGES), "--targets", write("t.csv", TARGETS), "-o", "t.csv")
    assert outcome.exit_code == 2
    assert "is also an input" in outcome.stderr


def workbook(formats=(), **sheets):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["A cover sheet"])
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cell, shown_as in formats:
            sheet[cell].number_format = shown_as
    book.save(saved)
    return saved.getvalue()


def test_a_workbook_reads_as_it_is_shown():
    rows = [
        ["Site"],
        [],
        ["ID", "Value", "Deadline"],
        ["Café", 0.8, 90],
        [7, "1500,5", 1300],
        ["NA", 2, 45.5],
    ]
    assert numbers(imported(targets=workbook([("A5", "000"), ("B4", "0%")], Data=rows))[0]) == CLEAN


def test_one_workbook_can_hold_the_whole_site():
    book = workbook(
        Signals=[["signal", "target"], ["door", "b"]],
        Targets=[["id", "value", "deadline"], ["b", 3, 9]],
        Old=[["id", "value", "deadline"], ["b", 4, 9]],
        Edges=[["from", "to", "time"], ["a", "b", 2]],
    )
    game, _ = imported(book, book, signals=book)
    assert (numbers(game), game.signals[0].id, game.edges[0].time) == ({"b": (3, 9)}, "door", 2)
    assert imported(book, book, sheet="old")[0].largest_value == 4


def test_a_formula_with_no_result_does_not_take_the_default():
    with pytest.raises(InputError, match="row 2: 'value' is a formula with no saved result"):
        imported(targets=workbook(Data=[["id", "value", "deadline"], ["NA", "=1+1", 5]]), value=1)


def test_a_workbook_is_measured_unpacked(monkeypatch):
    monkeypatch.setattr("patrol_models.importing.tables.workbook.MAX_FILE_BYTES", 10**6)
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", " " * 2_000_000)
    with pytest.raises(InputError, match="unpacks to over the size limit"):
        imported(targets=saved.getvalue())


def test_a_missing_extra_is_named(monkeypatch):
    book = workbook()
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match=re.escape("pip install 'patrol-models[xlsx]'")):
        imported(targets=book)


def test_csv_with_longitude_and_latitude_needs_no_extra_and_no_solver(request):
    write("e.csv", "from,to,x1,y1,x2,y2\na,b,9,45,9.001,45\n")
    write("t.csv", "id,lon,lat,value,deadline\nt,9.0005,45,1,1\n")
    script = (
        f"import sys; sys.path.insert(0, {str(request.config.rootpath)!r}); import patrol_models as pm;"
        "pm.import_site('e.csv', 't.csv', crs='EPSG:4326', speed=1);"
        "print({'shapely', 'pyproj', 'openpyxl', 'pyomo', 'numba'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def chances(game):
    return {signal.id: dict(signal.targets) for signal in game.signals}


def test_signals_without_probabilities_share_a_target_equally():
    game, _ = imported(signals="Signal;Target\nA;Café\nA;007\nB;007\nB;NA\n")
    assert chances(game) == {"A": {"Café": 1, "007": 0.5}, "B": {"007": 0.5, "NA": 1}}


@pytest.mark.parametrize(
    ("header", "cells"), [("p", (0.25, 0.75)), ("p", ("25%", "75 %")), ("p (%)", (25, 75))]
)
def test_probabilities_and_unwatched_targets(header, cells):
    signals = f"signal,target,{header}\nA,NA,{cells[0]}\nB,NA,{cells[1]}\nB,007,0\n"
    with pytest.warns(PatrolWarning, match="left out of the game: 'Café', '007'.*up to 1500.5"):
        game, summary = imported(signals=signals)
    assert chances(game) == {"A": {"NA": 0.25}, "B": {"NA": 0.75}}
    assert summary.unwatched == ("Café", "007")
    assert chances(imported(signals=signals, keep_unwatched=True)[0])["unwatched"] == {"Café": 1, "007": 1}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A,Cafe,1", "row 2: 'Cafe' is not a target"),
        ("A,NA,0.5", "target 'NA' sum to 0.5"),
        ("A,NA,50", "at most 1"),
    ],
)
def test_bad_signals_name_their_file(rows, message):
    with pytest.raises(InputError, match=f"^signals.csv: .*{message}"):
        imported(signals=f"signal,target,probability\n{rows}\n")


def test_a_slip_in_a_name_that_creates_something_is_reported():
    with pytest.warns(PatrolWarning, match="'Door' and 'door' are two signals"):
        imported(signals="signal,target\nDoor,NA\ndoor,007\ndoor,Café\n")
    with pytest.warns(PatrolWarning, match="'gate' and 'Gate' are two vertices"):
        imported(EDGES + "NA,Gate,1\n")


def test_sensors_measure_from_where_a_target_stands_not_where_it_snaps():
    targets = "id,x,y\nnear,30,4\nback,30,-20\nfar,100,50\n"
    sensors = "id,x,y,vertex,radius\nrim,27,0,,5\nwide,,,b,80\nidle,0,900,,1\n"
    with pytest.warns(PatrolWarning, match="left out: 'idle'"):
        game, _ = imported(CORNER, targets, sensors=sensors, **PLAN)
    assert chances(game) == {"rim": {"near": 0.5}, "wide": {"near": 0.5, "back": 1, "far": 1}}


def test_a_radius_is_in_metres_whatever_the_coordinates():
    options = PLAN | {"length_unit": "ft", "radius": 31}
    game, summary = imported(CORNER, "id\nb\nc\n", sensors="id,x,y\ns,0,0\n", **options)
    assert (chances(game), summary.unwatched) == ({"s": {"b": 1}}, ("c",))


def test_a_single_column_is_not_split_at_its_spaces():
    game, _ = imported("from,to,time\nMain hall,hall,1\n", "Target name\nMain hall\n", value=1, deadline=1)
    assert list(game.target_index) == ["Main hall"]
