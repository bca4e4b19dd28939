"""The JSON Schema, and the reference pages made from it."""

import json
import runpy
from pathlib import Path

import pytest
from ruamel.yaml import YAML
from typer.testing import CliRunner

from oemof_mgrid._app.cli.main import app
from oemof_mgrid._app.starter.files import packaged

DOCS = Path(__file__).parents[2] / "docs"
load = YAML(typ="safe").load


@pytest.fixture(scope="module")
def validator():
    kind = pytest.importorskip("jsonschema").Draft202012Validator
    schema = json.loads(CliRunner().invoke(app, ["schema"]).stdout)
    kind.check_schema(schema)
    return kind(schema)


def test_the_reference_is_current():
    for path, text in runpy.run_path(str(DOCS / "write_study_reference.py"))["texts"]().items():
        current = path.read_text(encoding="utf-8") == text
        assert current, f"{path.name} is stale: run python docs/write_study_reference.py"


def test_it_accepts_the_reference_campus(validator, shared):
    assert not list(validator.iter_errors(load(shared / "campus/study.yaml")))


@pytest.mark.parametrize(
    ("change", "valid"),
    [
        ("{}", True),
        (packaged("campus.yaml"), True),
        ("series: {file: a.csv, gaps: fill}", True),
        ("series: [a.csv, {weather: b.epw}]", True),
        ("nodes: {a: null, b: {build: {pv: null}}}", True),
        ("grid: {node: 3, tariff: rate.json}", True),
        ("grid: {node: a, tariff: {file: rate.json, waive: [x]}}", True),
        ("grid: {node: a, tariff: {energy: {price: 0.1}}}", True),
        ("{network: {pandapower: n.json, load_profile: a}, grid: {tariff: {energy: 1}}}", True),
        ("grid: {tariff: rate.json}", False),
        ("network: {lines: [{from: a, to: b, length_m: 1}]}", False),
        ("finance: {interest: 5}", False),
        ("nodez: {}", False),
    ],
    ids=lambda value: str(value)[:40],
)
def test_it_accepts_every_shorthand_and_no_mistake(validator, change, valid):
    assert validator.is_valid(load(packaged("small.yaml")) | load(change)) == valid
