"""Rates, lifetimes and YAML at the ends of their ranges give a right answer or a refusal."""

from decimal import Decimal, localcontext

import pytest
from studies import pv, run, write

import oemof_mgrid as mg
from oemof_mgrid._document import Document
from oemof_mgrid._finance import annuity, renewals


@pytest.mark.parametrize("interest", [-0.4, -1e-9, -1e-17, 5e-324, 1e-17, 1e-12, 0.05, 0.99])
@pytest.mark.parametrize("years", [1e-3, 1, 25, 1000])
def test_an_annuity_has_all_its_digits(interest, years):
    with localcontext(prec=400):
        rate = Decimal(interest)
        exact = rate / (1 - (1 + rate) ** -Decimal(years))
    assert annuity(interest, years) == pytest.approx(float(exact), rel=1e-12, abs=0)


def test_what_lasts_for_ever_is_bought_once():
    replaced, left = renewals(1e12, 25)
    assert not replaced.any()
    assert left == pytest.approx(1)
    assert annuity(0.05, 1e12) == pytest.approx(0.05)


PIPE = {"from": "site", "to": "b", "length_m": 1, "capacity_kw": 1, "cost_per_m": 1}


@pytest.mark.parametrize(("interest", "years"), [(-0.4, 10_000), (-1e-6, 1e12), (0.05, 1e-320)])
@pytest.mark.parametrize("place", ["technologies.pv", "pipes.0"])
def test_a_lifetime_without_an_annuity_is_refused_at_its_key(tmp_path, interest, years, place):
    keys = {"technologies": {"pv": pv(lifetime=years)}}
    if place == "pipes.0":
        nodes = {"site": {"electricity": 1, "heat": 0}, "b": {"heat": 0}}
        keys = {"nodes": nodes, "pipes": [PIPE | {"lifetime": years}]}
    with pytest.raises(mg.InputError, match=rf"study.json, line \d+, {place}.lifetime: "):
        run(write(tmp_path, finance={"interest": interest}, **keys))


@pytest.mark.parametrize(
    ("interest", "years", "cost"),
    [(-0.4, 1000, 116_800), (1e-17, 10, 136_800), (0.05, 1e12, 126_800), (0.99, 1e-5, 175_200)],
)
def test_extremes_that_have_an_annuity_are_solved(tmp_path, interest, years, cost):
    """200 kW of PV, at 1,000 each, save 58,400 of 175,200 a year."""
    finance = {"interest": interest, "horizon_years": 100}
    summary, _ = run(write(tmp_path, finance=finance, technologies={"pv": pv(lifetime=years)}))
    assert summary["annual_cost"] == pytest.approx(cost)
    assert summary["business_case"]["npv"] >= 0


def ninefold(form):
    """Twelve levels, each of which has the one before it nine times."""
    levels = (f"k{n}: &a{n} " + form.format(", ".join([f"*a{n - 1}"] * 9)) for n in range(1, 13))
    return "\n".join(["k0: &a0 {x: 1}", *levels])


CHAIN = "k0: &a0 {x: 1}\n" + "".join(
    f"k{n + 1}: &a{n + 1} {{<<: *a{n}, y{n}: 1}}\n" for n in range(1500)
)
BAD_YAML = {
    "merge keys": (ninefold("{{<<: [{}]}}"), "1,000,000 values"),
    "lists": (ninefold("[{}]"), "1,000,000 values"),
    "pairs": (ninefold("!!pairs [x: [{}]]"), "1,000,000 values"),
    "keys": (ninefold("{{? [{}] : 1}}"), "1,000,000 values"),
    "a chain of merges": (CHAIN, "1,000,000 values"),
    "a long text": (f"a: &a {'x' * 100_000}\nb: [{'*a,' * 2000}]", "1,000,000 values"),
    "a loop": ("a: &a [*a]", "nested in itself"),
    "a merge with itself": ("a: &a {<<: *a}", "nested in itself"),
    **{
        text: (text, "not valid YAML")
        for text in [
            "a: !!bool maybe",
            "a: !!int ''",
            "a: !!timestamp x",
            "a: 2023-02-30",
            "a: !!omap [x: 1, x: 2]",
            'a: "\\UFFFFFFFF"',
            "%YAML 1.9\n---\na: 1",
        ]
    },
}


@pytest.mark.parametrize(("text", "words"), BAD_YAML.values(), ids=BAD_YAML)
def test_bad_yaml_is_refused(text, words):
    with pytest.raises(mg.InputError, match=rf"study.yaml.*{words}"):
        Document("study.yaml", "study", text)


@pytest.mark.filterwarnings("error")
def test_ordinary_anchors_and_merge_keys_work():
    text = "a: &x {p: 1, q: 2}\nb: &x {<<: *x2, q: 3}\nc: {<<: [*x], r: 4}"
    text = "z: &x2 {p: 0}\n" + text
    assert Document("study.yaml", "study", text).data["c"] == {"p": 0, "q": 3, "r": 4}
