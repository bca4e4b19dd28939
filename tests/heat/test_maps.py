"""Coordinates, and routes from GeoJSON and DHNx, against geometry by hand."""

import json
import re

import numpy as np
import pytest
from heat.heat_sites import site as system
from pytest import approx
from studies import GAS, write

import oemof_mgrid as mg
from oemof_mgrid._app.report.site_map import site_map

BOILER = {"type": "boiler", "fuel": "gas", "efficiency": 1, "cost_per_kw": 0, "lifetime": 20}
OFFERS = {"DN50": {"cost_per_m": 400, "lifetime": 40}}
FROM_MAP = {"file": "map.geojson", "types": ["DN50"]}
BERLIN = {"latitude": 52.5, "longitude": 13.4}
EAST_M, NORTH_M = 67.91, 111.28  # a thousandth of a degree there, on WGS 84


def study(folder, pipes, nodes=None, **keys):
    nodes = {"site": {"build": ["boiler"]}, "school": {"heat": 100}} | (nodes or {})
    network = {"supply_c": 80, "return_c": 50, "pipe_offers": OFFERS}
    usual = {"fuels": GAS, "technologies": {"boiler": BOILER}, "heat_network": network}
    return write(folder, **usual | {"nodes": nodes, "pipes": pipes} | keys)


def feature(kind, coordinates, /, **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def line(*points, **properties):
    return feature("LineString", points, **properties)


def draw(folder, *features, site=(0, 0), school=(300, 0), **keys):
    """A plan in metres, unless ``unit`` is None."""
    ends = feature("Point", site, name="site"), feature("Point", school, name="school")
    plan = {"type": "FeatureCollection", "unit": "m", "features": [*ends, *features]} | keys
    (folder / "map.geojson").write_text(json.dumps(plan))


def lengths(path):
    """The metres of each pipe, by its ends."""
    return {(pipe.start, pipe.end): pipe.length_m for pipe in mg.read_study(path).spec.pipes}


def two_places(folder, site, school, **pipe):
    nodes = {"site": {"build": ["boiler"]} | site, "school": {"heat": 100} | school}
    return study(folder, [{"from": "site", "to": "school", "types": ["DN50"]} | pipe], nodes)


@pytest.mark.parametrize(
    ("site", "school", "pipe", "metres"),
    [
        ({"x_m": 0, "y_m": 0}, {"x_m": 300, "y_m": 400}, {}, 500),
        ({"x_m": 0, "y_m": 0}, {"x_m": 300, "y_m": 400}, {"via": [[300, 0]]}, 700),
        ({"x_m": 0, "y_m": 0}, {"x_m": 300, "y_m": 400}, {"length_m": 620}, 620),
        (BERLIN, BERLIN | {"longitude": 13.41}, {}, 10 * EAST_M),
        (BERLIN, BERLIN | {"latitude": 52.51}, {}, 10 * NORTH_M),
        ({"latitude": 0, "longitude": 179.999}, {"latitude": 0, "longitude": -179.999}, {}, 222.64),
    ],
)
def test_a_length_follows_from_the_coordinates(tmp_path, site, school, pipe, metres):
    found = lengths(two_places(tmp_path, site, school, **pipe))
    assert found == {("site", "school"): approx(metres, rel=2e-4)}


@pytest.mark.parametrize(
    ("site", "school", "pipe", "words"),
    [
        (
            {"latitude": -122.3, "longitude": 47.6},
            {"latitude": -122.31, "longitude": 47.6},
            {},
            r"nodes\.site\.latitude.*wrong order.*Swap them: the latitude is 47\.6",
        ),
        (BERLIN, {"latitude": 13.41, "longitude": 52.5}, {}, r"\.latitude.*wrong order.*Swap"),
        (BERLIN, BERLIN | {"longitude": 13.41}, {"via": [[52.5, 13.4]]}, r"0\.via.*wrong order"),
        (BERLIN, {"latitude": -52.5, "longitude": 13.4}, {}, "over 200 km.*signs"),
        (BERLIN, {"latitude": 52.5}, {}, r"school\.latitude.*not one pair"),
        (BERLIN, {"x_m": 5, "y_m": 0}, {}, "both degrees and metres"),
        (BERLIN, {}, {}, r"pipes\.0.*length_m"),
        (BERLIN, BERLIN, {}, r"pipes\.0.*length_m"),
    ],
)
def test_wrong_coordinates_name_their_key_and_their_cure(tmp_path, site, school, pipe, words):
    with pytest.raises(mg.InputError, match=f"(?s){words}"):
        mg.read_study(two_places(tmp_path, site, school, **pipe))


@pytest.mark.parametrize(
    ("pipe", "words"),
    [({}, "at sea.*swap latitude and longitude"), ({"length_m": 700}, "would fit if.*swapped")],
)
def test_a_whole_site_in_the_wrong_order_gets_a_caution(tmp_path, pipe, words):
    ends = ({"latitude": east, "longitude": 52.5} for east in (13.4, 13.41))
    notes = mg.read_study(two_places(tmp_path, *ends, **pipe)).notes
    assert re.search(words, " ".join(notes))


def test_lines_are_cut_where_they_meet_but_not_where_they_cross(tmp_path):
    street = line((0, 0), (300, 0), length_m=330, fixed_cost=900)
    side = line((100, 0.5), (100, 80))
    bridge = line((100, 80), (200, 80), (200, -50))
    draw(tmp_path, street, side, bridge)
    path = study(tmp_path, [FROM_MAP])
    assert lengths(path) == {
        ("site", "fork 1"): approx(110),
        ("fork 1", "school"): approx(220),
        ("fork 1", "fork 2"): approx(79.5),
        ("fork 2", "fork 3"): approx(230),
    }
    assert [p.fixed_cost for p in mg.read_study(path).spec.pipes] == approx([300, 600, 0, 0])


def test_a_building_is_connected_to_the_nearest_street(tmp_path):
    outline = [[(190, 30), (210, 30), (210, 50), (190, 50), (190, 30)]]
    house = feature("Polygon", outline, name="house", peak_kw=20)
    draw(tmp_path, line((0, 0), (300, 0)), house)
    path = study(tmp_path, [FROM_MAP | {"connect": "all", "load_profile": "sun"}])
    assert lengths(path) == {
        ("site", "fork 1"): 200,
        ("fork 1", "school"): 100,
        ("fork 1", "house"): 40,
    }
    dispatch = mg.run_study(path, progress=False).tables["dispatch"]
    assert dispatch.filter(regex=r"-> house\.heat$").to_numpy().max() == approx(10)


def test_a_line_that_stops_short_of_a_load_is_named(tmp_path):
    draw(tmp_path, line((0, 0), (295, 0)))
    school = {"school": {"heat": 100, "build": ["boiler"]}}
    notes = " ".join(mg.read_study(study(tmp_path, [FROM_MAP], school)).notes)
    assert "No route leads from the main network for heat to" in notes
    assert lengths(study(tmp_path, [FROM_MAP | {"snap_m": 6}])) == {("site", "school"): 300}


def test_properties_pick_lines_and_give_their_keys(tmp_path):
    street = line((0, 0), (300, 0), kind="street", types="DN50", cost_per_m=70)
    draw(tmp_path, street, line((0, 0), (0, 90), (300, 0), kind="river"))
    path = study(tmp_path, [{"file": "map.geojson", "where": {"kind": "street"}}])
    (pipe,) = mg.read_study(path).spec.pipes
    assert (pipe.types, pipe.cost_per_m, pipe.length_m) == (["DN50"], 70, 300)


IN_DEGREES = {"unit": None, "site": (13.4, 52.5), "school": (13.41, 52.5)}
UTM = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::25832"}}


@pytest.mark.parametrize(
    ("features", "plan", "entry", "words"),
    [
        ([line((47.6, -122.3), (47.6, -122.4))], IN_DEGREES, {}, r"features\.2.*wrong order"),
        ([line((52.5, 13.4), (52.5, 13.41))], IN_DEGREES, {}, r"features\.2.*wrong order"),
        ([line((0, 0), (300, 0))], {"unit": None, "crs": UTM}, {}, "crs.*WGS 84"),
        ([line((0, 0), (300, 0), cost_per_m=-1)], {}, {}, r"features\.2\.cost_per_m"),
        ([line((0, 0), ("a", 0))], {}, {}, r"features\.2.*no feature"),
        ([feature("Point", (1, 1), name="site")], {}, {}, "Another feature is named 'site'"),
        ([], {}, {}, r"pipes\.0\.file.*no lines"),
        ([line((0, 0), (300, 0), kind="street")], {}, {"where": {"kind": "stret"}}, "'street'"),
        ([line((0, 0), (300, 0))], {}, {"length_m": 5}, r"pipes\.0\.length_m.*map settles"),
        ([line((0, 0), (300, 0))], {}, {"connect": ["scool"]}, r"connect\.0.*'school'"),
    ],
)
def test_a_fault_of_a_map_names_its_place(tmp_path, features, plan, entry, words):
    draw(tmp_path, *features, **plan)
    with pytest.raises(mg.InputError, match=f"(?s){words}"):
        mg.read_study(study(tmp_path, [FROM_MAP | entry]))


DHNX = {
    "producers": "id,lat,lon,active\n0,0,0,1\n1,90,90,0\n",
    "forks": "id,lat,lon\n0,0,40\n",
    "consumers": "id,lat,lon,P_heat_max\n0,30,40,15\n",
    "pipes": "id,from_node,to_node,length\n0,producers-0,forks-0,45\n1,forks-0,consumers-0,\n"
    "2,producers-1,forks-0,99\n",
}


def dhnx(folder, **files):
    (folder / "town").mkdir()
    for name, text in (DHNX | files).items():
        (folder / "town" / f"{name}.csv").write_text(text)
    nodes = {"producers-0": {"build": ["boiler"]}, "site": {}, "school": {}}
    return study(folder, [{"file": "town", "types": ["DN50"], "load_profile": 2}], nodes)


def test_a_dhnx_folder_gives_its_active_pipes_and_its_loads(tmp_path):
    path = dhnx(tmp_path)
    assert lengths(path) == {("producers-0", "forks-0"): 45, ("forks-0", "consumers-0"): 30}
    assert mg.read_study(path).spec.nodes["consumers-0"].loads == {"heat": 30}


def test_a_dhnx_folder_may_come_from_a_spreadsheet(tmp_path):
    consumers = "Consumers\n\nID;Lat;Lon;P_heat_max\n0,0;30;40;15,5\n1;35;40;n/a\n"
    pipes = "id;from_node;to_node;Length\n0;producers-0;forks-0;45,5\n1;forks-0;consumers-0;NaN\n"
    path = dhnx(tmp_path, consumers=consumers, pipes=pipes)
    assert lengths(path) == {("producers-0", "forks-0"): 45.5, ("forks-0", "consumers-0"): 30}
    read = mg.read_study(path)
    assert read.spec.nodes["consumers-0"].loads == {"heat": 31}
    assert any("no P_heat_max for consumers-1" in note for note in read.notes)


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"forks": "id,lat,lon\n1,0,40\n"}, r"pipes\.csv.*2.*to_node.*no node 'forks-0'"),
        ({"forks": "id,lat,lon\n0,0,east\n"}, r"forks\.csv.*lon.*'east' is not a number"),
        ({"forks": "id,lat,lon\n0,0,40\n0,1,1\n"}, r"forks\.csv.*3.*Another row has this id"),
        ({"forks": "id,lat,lon\n0,0,40\nTotal,0,40\n"}, r"forks\.csv.*3.*id.*'Total'"),
    ],
)
def test_a_fault_of_a_dhnx_folder_names_its_row(tmp_path, files, words):
    with pytest.raises(mg.InputError, match=f"(?s){words}"):
        mg.read_study(dhnx(tmp_path, **files))


@pytest.fixture(scope="module")
def designed(tmp_path_factory):
    """A street with a bend to the school, and a lane that is not built."""
    folder = tmp_path_factory.mktemp("map")
    street = line((13.4, 52.5), (13.4, 52.502), (13.41, 52.502))
    lane = line((13.4, 52.5), (13.405, 52.49), (13.41, 52.502))
    draw(folder, street, lane, unit=None, site=(13.4, 52.5), school=(13.41, 52.502))
    mg.run_study(study(folder, [FROM_MAP]), progress=False).save(folder / "results")
    return mg.Result.load(folder / "results")


def test_the_report_draws_what_is_built_to_scale(designed):
    chart = site_map(designed)
    traces = {trace.get("name"): trace for trace in chart["data"]}
    pipe = np.array([traces["Heat pipe DN50"][axis][:3] for axis in "xy"]).T
    assert np.diff(pipe, axis=0) == approx(np.array([[0, 2 * NORTH_M], [10 * EAST_M, 0]]), abs=0.2)
    assert len(traces["Not built"]["x"]) == 4
    assert traces["On a pipe"]["text"] == ["school"]
    assert chart["layout"]["yaxis"]["scaleanchor"] == "x"
    assert "Heat pipe DN50" in designed.html() and "902 m of trench" in designed.html()


def test_the_exported_geojson_is_the_design_and_can_be_read_again(designed, tmp_path):
    exported = designed.to_geojson()
    *points, pipe = exported["features"]
    assert pipe["geometry"]["coordinates"] == [[13.4, 52.5], [13.4, 52.502], [13.41, 52.502]]
    places = {point["properties"]["name"]: point["properties"] for point in points}
    assert places["site"]["boiler kW"] > 100
    (tmp_path / "map.geojson").write_text(json.dumps(exported, allow_nan=False))
    (read,) = mg.read_study(study(tmp_path, [{"file": "map.geojson"}])).spec.pipes
    assert (read.type, read.length_m) == ("DN50", approx(2 * NORTH_M + 10 * EAST_M, abs=0.1))


def test_a_system_made_in_python_is_drawn_too_and_its_names_stay_text():
    es = system([("plant", "<i>a", 500, mg.PipeType("DN50"))], {"<i>a": 100})
    es.node["plant"].custom_properties |= {"x_m": 0, "y_m": 0}
    es.node["<i>a"].custom_properties |= {"x_m": 300, "y_m": 200}
    es.node["plant-<i>a"].custom_properties["via"] = [(300, 0)]
    result = mg.design(es, progress=False)
    pipe = result.to_geojson()["features"][-1]
    assert pipe["geometry"]["coordinates"] == [[0, 0], [300, 0], [300, 200]]
    assert "Heat pipe DN50" in json.dumps(site_map(result))
    assert "<i>" not in json.dumps(site_map(result)) and "<i>a" not in result.html()


def test_an_export_says_what_a_result_lacks(designed, tmp_path):
    with pytest.raises(mg.InputError, match="no electric network"):
        designed.to_pandapower()
    with pytest.raises(mg.InputError, match=r"no coordinates.*latitude"):
        mg.run_study(write(tmp_path), progress=False).to_geojson()
