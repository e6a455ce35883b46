"""Each way keeps its direction, and each direction its time."""

import math

import pytest
from site_files import ANY, data, graphml, imported, lines, points, run, there_and_back, write

from patrol_models import InputError, PatrolWarning, load

pytestmark = pytest.mark.usefixtures("in_empty_folder")

AB = "id\na\nb\n"
AHEAD, BACK, BOTH, NEITHER = (5, math.inf), (math.inf, 5), (5, 5), (math.inf, math.inf)


def way(header, cell, others=(), **options):
    rows = "".join(f"x,y{number},1,{other}\n" for number, other in enumerate(others))
    network = f"from,to,time,{header}\na,b,5,{cell}\na,a2,1,{others[0] if others else cell}\n{rows}"
    return there_and_back(imported(network, AB, **ANY | options)[0])


@pytest.mark.parametrize(
    ("header", "cell", "others", "times"),
    [
        *(("oneway", word, (), AHEAD) for word in ("Yes", "1.0", "TRUE", "FT", "forward", "ja")),
        *(("ONE_WAY", word, (), BACK) for word in ("-1.0", "TF", "reverse", "Against")),
        *(("oneway", word, (), BOTH) for word in ("no", "0.0", "nan", "B", "None")),
        ("oneway", "F", "BT", AHEAD),
        ("DIR_TRAVEL", "T", "BF", BACK),
        ("trafdir", "TF", ["TW"], BACK),
        ("Direction", "one-way", ["both"], AHEAD),
        ("Dir", "-1", "01", BACK),
        ("Dir", "N", "SE", BOTH),
        ("two_way", "no", ["yes"], AHEAD),
        ("Type", "Directed", ["", "Undirected"], AHEAD),
        ("Type", "", ["Directed"], BOTH),
        ("junction", "roundabout", (), AHEAD),
        ("highway", "motorway", (), AHEAD),
    ],
)
def test_one_way_values_under_the_common_conventions(header, cell, others, times):
    assert way(header, cell, others) == times


def test_values_that_read_two_ways_need_the_flag_unless_all_ways_are_open():
    with pytest.raises(
        InputError, match=r"row 2: 'oneway' is 'T'.*--oneway-values F=yes,T=reverse or F=no,T=yes"
    ):
        way("oneway", "T", "F")
    assert way("oneway", "T", "F", two_way=True) == BOTH
    files = write("e.csv", "from,to,time,flow\na,b,5,2\n"), "--targets", write("t.csv", AB)
    flags = "--value 1 --deadline 9 --column oneway=flow --oneway-values 1=yes,2=reverse -o g.json"
    assert run("import", *files, *flags.split()).exit_code == 0
    assert there_and_back(load("g.json")) == BACK


def test_what_may_be_a_direction_is_not_passed_over_in_silence():
    with pytest.warns(PatrolWarning, match="'Direction' is not read.*--column oneway=Direction"):
        way("Direction", "2", "13")
    with pytest.warns(PatrolWarning, match="N in 'oneway' is read as closed"):
        _, summary = imported("from,to,time,oneway\na,b,1,FT\nb,c,1,\na,c,1,N\n", AB, **ANY)
    assert summary.left_out == {"closed both ways": 1}


@pytest.mark.parametrize(
    ("columns", "cells", "times"),
    [
        ("cost,reverse_cost", "5,8", (5, 8)),
        ("cost,reverse_cost", "5,-1", AHEAD),
        ("cost,reverse_cost", "-1,5", BACK),
        ("cost,reverse_cost", "5,1000000", AHEAD),
        ("FT_Minutes,TF_Minutes", "5,8", (5, 8)),
        ("time (s),return time (min)", "5,1", (5, 60)),
    ],
)
def test_reverse_costs(columns, cells, times):
    game, _ = imported(f"source,target,{columns}\na,b,{cells}\n", AB, time_field=columns.split(",")[0], **ANY)
    assert there_and_back(game) == times


def test_a_negative_reverse_cost_closes_a_way_that_is_timed_by_its_length():
    network = lines(([[0, 0], [5, 0]], {"cost": 1, "reverse_cost": -1}))
    game, _ = imported(network, points(a=(0, 0), b=(5, 0)), speed=1, length_unit="m", **ANY)
    assert there_and_back(game) == AHEAD


@pytest.mark.parametrize("ids", [True, False])
def test_a_line_for_each_direction_keeps_its_own_time(ids):
    course = [[0, 0], [50, 20], [100, 0]]
    up, down = (
        {"oneway": False, "time": t} | ({"u": u, "v": v} if ids else {})
        for u, v, t in ((1, 2, 150), (2, 1, 60))
    )
    game, _ = imported(lines((course, up), (course[::-1], down)), points(a=(0, 0), b=(100, 0)), **ANY)
    assert there_and_back(game) == (150, 60)


def test_a_row_for_each_direction():
    rows = "a,b,False,150\nb,a,False,60\n"
    osmnx = "key,u,v,oneway,travel_time\n0,a,b,False,150\n0,b,a,False,60\n"
    assert there_and_back(imported(osmnx, AB, **ANY)[0]) == (150, 60)
    assert there_and_back(imported("from,to,oneway,time\n" + rows, AB, directed=True, **ANY)[0]) == (150, 60)
    with pytest.warns(PatrolWarning, match="1 in one only, such as row 4.*--directed"):
        imported("from,to,time\na,b,1\nb,a,1\nb,c,1\n", AB, **ANY)


def test_a_group_in_graphml_has_its_own_default():
    inner = '<graph edgedefault="directed"><node id="a"/><node id="b"/><edge source="a" target="b"/></graph>'
    game, _ = imported(graphml(f'<node id="g">{inner}</node>', default="undirected"), AB, **ANY)
    assert there_and_back(game) == (1, math.inf)


@pytest.mark.parametrize(
    ("arrows", "times"),
    [
        ("", (1, 1)),
        ('sourceArrow "standard" targetArrow "standard"', (1, 1)),
        ('targetArrow "standard"', (1, math.inf)),
        ('sourceArrow "delta"', (math.inf, 1)),
    ],
)
def test_arrowheads_in_yed_gml(arrows, times):
    nodes = 'node [ id 0 label "a" ] node [ id 1 label "b" ]'
    network = (
        f'Creator "yFiles"\ngraph [ directed 1 {nodes} edge [ source 0 target 1 graphics [ {arrows} ] ] ]'
    )
    assert there_and_back(imported(network, AB, **ANY)[0]) == times


def test_a_one_way_field_in_an_undirected_graph_is_pointed_out():
    body = f'<node id="a"/><node id="b"/><edge source="a" target="b">{data(oneway="True", time=5)}</edge>'
    network = graphml(body, ["oneway", "time"], "undirected")
    with pytest.warns(PatrolWarning, match="undirected, so its field 'oneway' is not read"):
        imported(network, AB, **ANY)
    assert there_and_back(imported(network, AB, columns={"oneway": "oneway"}, **ANY)[0]) == AHEAD
