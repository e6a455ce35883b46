"""A file just past a limit is refused before it is read, and one at the limit is not."""

import openpyxl
import pytest
from site_files import ANY, graphml, lines, write

from patrol_models import InputError, import_site

pytestmark = pytest.mark.usefixtures("in_empty_folder")

MOST = 30


def workbook(count):
    book = openpyxl.Workbook()
    for row in (["Paths"], ["from", "to", "time"], [None, None, "min"], *[["a", "b", 1]] * count):
        book.active.append(row)
    book.save("edges.xlsx")
    return "edges.xlsx"


def untidy(count):
    rows = '"a";"b";1;"two\r\nlines"\r\n;;;\r\n# note\r\nfrom;to;time;note\r\n\r\n' * count
    return write("e.csv", f"sep=;\r\nPaths\r\nfrom;to;time;note\r\n;;min;\r\n{rows}".encode("utf-16"))


def nodes(form, count):
    return "".join(form.format(name) for name in ["a", "b", *range(count - 2)])


EDGE, GML_EDGE = '<edge source="a" target="b"/>', 'edge [ source "a" target "b" ] '
PATH = "<Placemark><LineString><coordinates>0,0 0,0.001</coordinates></LineString></Placemark>\n"
FILES = {
    "placemarks": lambda n: write("e.kml", f"<kml><Document>{PATH * n}</Document></kml>"),
    "rows": lambda n: write("e.csv", "\ufefffrom,to,time" + "\na,b,1" * n),
    "untidy rows": untidy,
    "ends": lambda n: write("e.csv", "from,to,time\n" + nodes("a,{},1\n", n).replace("a,a,1\n", "")),
    "sheet": workbook,
    "features": lambda n: write("e.json", lines(*[[[0, i], [1, i]] for i in range(n)], crs="EPSG:32632")),
    "GraphML nodes": lambda n: write("e.xml", graphml(nodes('<node\nid="{}"/>', n) + EDGE)),
    "GraphML edges": lambda n: write("e.xml", graphml(nodes('<node id="{}"/>', 2) + EDGE * n)),
    "GML nodes": lambda n: write("e.gml", "graph [ " + nodes('node [ id "{}" ] ', n) + GML_EDGE + "]"),
    "GML edges": lambda n: write("e.gml", "graph [ " + nodes('node [ id "{}" ] ', 2) + GML_EDGE * n + "]"),
}


@pytest.mark.filterwarnings("ignore::patrol_models.PatrolWarning")
@pytest.mark.parametrize("form", FILES)
def test_the_count_is_exact(form, monkeypatch):
    monkeypatch.setattr("patrol_models.importing.networks.network_file.MAX_EDGES", MOST)
    monkeypatch.setattr("patrol_models.importing.geometry.limits.MAX_VERTICES", MOST)
    monkeypatch.setattr("patrol_models.importing.geometry.limits.CHUNK", 150)
    targets = write("t.csv", "id\nv1\n" if form in ("features", "placemarks") else "id\na\n")
    assert len(import_site(FILES[form](MOST), targets, unit_times=True, **ANY).targets) == 1
    monkeypatch.setattr("patrol_models.importing.tables.table.Row.of", None)
    monkeypatch.setattr("patrol_models.importing.geometry.sources.decode", None)
    monkeypatch.setattr("patrol_models.importing.geometry.gdal.decode", None)
    with pytest.raises(InputError, match=f"than the limit of {MOST};"):
        import_site(FILES[form](MOST + 1), targets, unit_times=True, **ANY)


def test_a_wide_sheet_is_refused_before_its_cells_are_read(monkeypatch):
    monkeypatch.setattr("patrol_models.importing.tables.workbook.MAX_CELLS", 20)
    monkeypatch.setattr("patrol_models.importing.tables.workbook._content", None)
    with pytest.raises(InputError, match="limit of 20 cells"):
        import_site(workbook(9), "t.csv")
