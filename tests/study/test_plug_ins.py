"""How plug-ins are found, and what is said of broken ones. ``examples/plugin`` has a whole one."""

import json
import sys

import pytest
import studies
from typer.testing import CliRunner

import oemof_mgrid as mg
from oemof_mgrid._app.cli.main import app
from oemof_mgrid._app.study.read.json_schema import json_schema

HYDRO = """
from typing import Literal
from oemof import solph
import oemof_mgrid as mg

class Hydro(mg.Technology):
    series_keys = {"river": "yield"}
    type: Literal["hydro"]
    river: str
    max_kw: float | None = 10

    def build(self, site):
        size = site.investment(1000, most=self.max_kw)
        flow = solph.Flow(nominal_capacity=size, maximum=site.series(self.river))
        return [solph.components.Source(site.label, outputs={site.bus("electricity"): flow})]
"""
WEIR = {"weir": {"type": "hydro", "lifetime": 10, "river": "sun"}}


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Puts a package on the path, as pip would."""
    monkeypatch.syspath_prepend(tmp_path)

    def put(source, package="water", name="hydro"):
        (tmp_path / f"{package}.py").write_text(source)
        (about := tmp_path / f"{package}-2.0.dist-info").mkdir()
        (about / "METADATA").write_text(f"Name: {package}\nVersion: 2.0\n")
        listed = f"[oemof_mgrid.technologies]\n{name} = {package}:Hydro\n"
        (about / "entry_points.txt").write_text(listed)

    yield put
    sys.modules.pop("water", None)


def test_its_keys_work_as_ours_do(install, tmp_path):
    install(HYDRO)
    nodes = {"site": {"electricity": "load", "build": {"weir": {"max_kw": 30}}}}
    summary, design = studies.run(studies.write(tmp_path, technologies=WEIR, nodes=nodes))
    assert design == pytest.approx({"weir": 30})
    assert summary["annual_cost"] == pytest.approx((876_000 - 30 * 1460) * 0.2 + 30 * 100)
    assert "The type 'hydro' is from the plug-in water 2.0." in summary["notes"]

    path = studies.write(tmp_path, technologies=WEIR)
    unlimited = mg.read_study(path, ["technologies.weir.max_kw=null"])
    assert unlimited.offers["site", "weir"].max_kw is None
    with pytest.raises(mg.InputError, match=r"weir\.river: There is no series 'son'"):
        mg.read_study(path, ["technologies.weir.river=son"])


def test_the_command_has_its_schema_and_the_manual_does_not(install):
    install(HYDRO)
    install("raise RuntimeError", "broken", "other")
    assert "Hydro" in json.loads(CliRunner().invoke(app, ["schema"]).stdout)["$defs"]
    assert "Hydro" not in json_schema()["$defs"]


@pytest.mark.parametrize(
    ("source", "said"),
    [
        ("import no_such_package", "cannot load water:Hydro .*No module named 'no_such_package'"),
        ("def (", "cannot load water:Hydro .SyntaxError"),
        ("raise SystemExit(1)", "cannot load water:Hydro"),
        ("", "cannot load water:Hydro .AttributeError"),
        ("Hydro = 1", "lists water:Hydro. List a subclass"),
        (HYDRO.replace('["hydro"]', '["weir"]'), "lists water:Hydro as 'hydro', which is not its"),
    ],
    ids=["import", "syntax", "exit", "empty", "no class", "other type"],
)
def test_a_broken_one_stops_only_the_studies_that_name_it(install, tmp_path, source, said):
    install(source)
    assert mg.read_study(studies.write(tmp_path, technologies={"pv": studies.pv()})).notes == (
        mg.read_study(studies.write(tmp_path)).notes
    )
    with pytest.raises(mg.InputError, match=f"weir.type: The plug-in water 2.0 {said}") as error:
        mg.read_study(studies.write(tmp_path, technologies=WEIR))
    assert len(error.value.faults) == 1


@pytest.mark.parametrize(
    ("last_line", "said"), [("return 1 / 0", "fails .ZeroDivisionError"), ("pass", "returns None")]
)
def test_one_that_fails_to_build_is_named(install, tmp_path, last_line, said):
    install(HYDRO.partition("return")[0] + last_line)
    with pytest.raises(mg.InputError, match=f"water.Hydro.build, for 'site.weir', {said}"):
        studies.run(studies.write(tmp_path, technologies=WEIR))


def test_two_that_offer_one_type_are_both_named(install, tmp_path):
    install(HYDRO)
    install(HYDRO, "rival")
    with pytest.raises(mg.InputError, match=r"offered by rival 2\.0 and water 2\.0\. Uninstall"):
        mg.read_study(studies.write(tmp_path, technologies=WEIR))


def test_a_built_in_type_stays_ours(install, tmp_path):
    install(HYDRO.replace('["hydro"]', '["pv"]'), name="pv")
    study = mg.read_study(studies.write(tmp_path, technologies={"pv": studies.pv()}))
    assert any("water 2.0 offers a type 'pv', too" in note for note in study.notes)


@pytest.mark.parametrize(
    ("given", "cure"),
    [("hydra", "Did you mean 'hydro'"), ("tidal", "Choose from: pv, .*Or install the plug-in")],
)
def test_an_unknown_type(install, tmp_path, given, cure):
    install(HYDRO)
    with pytest.raises(mg.InputError, match=f"There is no type '{given}'. {cure}"):
        mg.read_study(studies.write(tmp_path, technologies={"weir": {"type": given}}))
