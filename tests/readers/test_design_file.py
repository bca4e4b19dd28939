"""Sizes in a ``design.csv``, as people and spreadsheets write them."""

import pytest

import oemof_mgrid as mg

STUDY = """\
format: 1
series: days.csv
finance: {interest: 0, analysis: none}
technologies: {pv: {type: pv, yield: sun, cost_per_kw: 1, lifetime: 1}}
nodes: {a: {electricity: 0, build: [pv]}, b: {build: [pv]}}
grid: {node: a, tariff: {energy: 0.1}}
network:
  nominal_kv: 20
  lines: [{from: a, to: b, length_m: 10, type: NAYY 4x50 SE}]
"""


@pytest.fixture
def cost(write):
    """The cost of a design, which is its kW."""
    write(["month,day_type,weight,hour,sun", "1,weekday,365,0,0", "1,weekday,365,12,0"], "days.csv")

    def cost(*rows):
        header = "node,technology,capacity,units".replace(",", rows[0][1])
        design, study = write([header, *rows], "design.csv"), write(STUDY, "study.yaml")
        return mg.run_study(study, fix=design, progress=False, threads=1).summary["annual_cost"]

    return cost


@pytest.mark.parametrize(
    ("rows", "kw"),
    [
        (['a,pv,"1,200",'], 1200),
        (["a,pv,1,200,"], 1200),
        (["a,pv,1,200.5,"], 1200.5),
        (['a,pv,"1,200",', 'b,pv,"2,5",'], 3.7),
        (["a;pv;1,200;", "b;pv;2,5;"], 3.7),
        (["a;pv;1.200;", "b;pv;2,5;"], 1202.5),
        (["a;pv;1 200;"], 1200),
        (["A,PV,1200,", "Total,,1200,"], 1200),
    ],
)
def test_grouped_thousands(cost, rows, kw):
    assert cost(*rows) == pytest.approx(kw, abs=0.01)


@pytest.mark.parametrize(
    ("row", "message"),
    [("a;pv;1,200;", "two ways"), ("a,pv,1,200", "200 units"), ("a,pv,1,000", "000 units")],
)
def test_what_is_in_doubt_is_refused(cost, row, message):
    with pytest.raises(mg.InputError, match=f"line 2: .*{message}"):
        cost(row)
