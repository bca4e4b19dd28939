"""The report's sections on what a design saves, why it is this one, and how it runs."""

from typing import Any

import pandas as pd

from .charts import monthly_bills, of_kind
from .dispatch import packed
from .html import PERCENT, PU, TENTHS, TEXT, WHOLE, PageBlock, PageSection, Table, with_total
from .moments import extremes
from .names import amount, bill_column, cash_column, cost_part, money, month_names, sized
from .planning import shown_case
from .record import Record
from .reserve import binding_hours
from .services import services
from .style import Chart
from .verdict import cost_name, period, verdict_of

Charts = dict[str, Chart]
_METHODS = {"estimate": "an estimate", "bracket": "a short search", "search": "a full search"}
_TRIPS = "With what generators that trip are expected to add to the demand charges."
_NETS = "The design keeps to the size limit of net metering."
_NETS_NOT = "The design exceeds the size limit of net metering, and earns the export price instead."


def table_of(
    result: Record, name: str, keys: int = 1, /, **columns: tuple[str, str]
) -> Table | None:
    return Table(result.tables[name], columns, keys=keys) if name in result.tables else None


def side_by_side(cases: dict[str, dict[str, float]], totals: list[float]) -> pd.DataFrame:
    """The parts of several costs, and their totals."""
    table = pd.DataFrame(cases).fillna(0)
    table = table[(table != 0).any(axis=1)].rename(index=cost_part)
    table.loc["Total"] = totals
    return table.rename_axis("part").reset_index()


def business_case(result: Record, charts: Charts) -> PageSection:
    """The section on costs, savings, the cash flow and the bills."""
    section = PageSection("Business case")
    case = result.summary.get("business_case")
    if case is not None:
        section.lead = _case_in_words(result, case)
        section.add(cost_name(result), charts.get("costs"), half=True)
        sells = result.summary["costs"].get("revenue")
        remark = "Other includes what grid services earn." if sells else ""
        section.add("Its parts", _cost_parts(result, case), remark, half=True)
        section.add(
            "Cash flow against doing nothing" if case["baseline"] else "Cash flow of the design",
            charts.get("cash_flow"),
            "Plant is replaced at the end of its life. The last year includes the value of the "
            "life that is left; payback does not count it.",
            half=True,
        )
    remark = _TRIPS if result.summary["costs"].get("grid_trips") else ""
    section.add("Electricity bills", charts.get("bills"), remark, half=case is not None)
    _add_components(section, result)
    if (cash := result.tables.get("cash_flow")) is not None:
        used = {name: (cash_column(name), WHOLE) for name in _with_figures(cash)}
        cash = with_total(cash, "year", [n for n in used if n not in ("year", "cumulative")])
        remark = "Gains are positive."
        if case and case["baseline"]:
            remark += " What doing nothing would have to pay counts as a gain."
        table = Table(cash, used, totals=True)
        section.add(f"Cash flow by year, {money(result)}", table, remark, folded=True)
    for name, bill in monthly_bills(result).items():
        used = {name: (bill_column(name), WHOLE) for name in _with_figures(bill.iloc[:, 2:])}
        bill = bill.assign(month=month_names(bill["month"]))
        bill = with_total(bill, "month", [name for name in used if name != "peak_kw"])
        table = Table(bill, {"month": ("Month", TEXT)} | used, totals=True)
        section.add(f"{name}: bills by month, {money(result)}", table, folded=True)
    return section


def _with_figures(table: pd.DataFrame) -> pd.Index:
    """The columns that do not round to nothing."""
    return table.columns[table.abs().max() >= 0.5]


def _case_in_words(result: Record, case: dict[str, Any]) -> list[str]:
    """The paragraphs that open the business case. A failed design gets none on its gains."""
    verdict = verdict_of(result)
    definition = f"{case['baseline']['definition']} " if case["baseline"] else ""
    lines = [
        f"{definition}These figures rest on {verdict.basis}, and are in today's money. "
        "Costs include capital, spread over each plant's life."
    ]
    if verdict.failed:
        lines.insert(0, "The design has FAILED, so do not rely on these figures.")
    else:
        if case["irr"] is not None:
            lines.append(f"The internal rate of return is {case['irr']:.1%}.")
        if case.get("loans"):
            lines.append(_loans(result, case["loans"]))
        if case.get("backup"):
            lines.append(_backup(result, case["backup"]))
    if "net_metered" in result.summary:
        lines.append(_NETS if result.summary["net_metered"] else _NETS_NOT)
    return lines


def _cost_parts(result: Record, case: dict[str, Any]) -> Table:
    """The cost by category, beside that of the baseline if there is one."""
    before = case["baseline"]
    cases = {"before": before, "after": case} if before else {"after": case}
    parts = {name: each["costs"] for name, each in cases.items()}
    costs = side_by_side(parts, [each["annual_cost"] for each in cases.values()])
    if before:
        costs["saved"] = costs["before"] - costs["after"]
    columns = {
        "part": (money(result, period(result)), TEXT),
        "before": ("Doing nothing", WHOLE),
        "after": ("This design", WHOLE),
        "saved": ("Saved", WHOLE),
    }
    return Table(costs, columns, totals=True)


def _backup(result: Record, backup: dict[str, Any]) -> str:
    """A paragraph that compares the design with backup generators alone."""
    sizes = (f"{i['capacity']:,.0f} {i['unit']} of {i['technology']}" for i in backup["build"])
    saved = backup["annual_savings"]
    per = period(result)
    text = (
        "Backup generators alone would meet the same events with "
        f"{', '.join(sizes) or 'nothing new'}, for {amount(result, backup['annual_cost'], per)}. "
        f"This design costs {amount(result, abs(saved), per)} {'less' if saved > -0.5 else 'more'}"
    )
    if backup["npv"] is not None:
        text += f": a net present value of {amount(result, backup['npv'])}"
    if backup["gap_money"] is None:
        text += ". No bound is known for generators alone, so they may do it for less"
    return f"{text}."


def _loans(result: Record, loans: dict[str, Any]) -> str:
    """A paragraph on the loans, and on what the owner's equity earns after them."""
    npv = loans["equity_npv"]
    irr = loans["equity_irr"]
    text = f"Loans bring {amount(result, loans['borrowed'])}, and "
    text += f"{amount(result, loans['first_payment'])} is repaid in the first year."
    if npv is not None:
        text += " After them, the owner's own money has a net present value of "
        text += amount(result, npv) + ("." if irr is None else f" and returns {irr:.1%}.")
    return text


def _add_components(section: PageSection, result: Record) -> None:
    """Add the table of costs by component and category, and that of the fuels."""
    costs = result.tables["component_costs"]
    if costs.empty:
        return
    unit = money(result, period(result))
    whose = ""
    if "futures" in result.summary:
        whose = f"Of {shown_case(result)}."
    costs = costs.assign(component=costs["component"].fillna("").replace("", "the whole system"))
    table = costs.groupby(["component", "category"], sort=False)["annual_cost"].sum().unstack()
    parts = {n: (cost_part(category), WHOLE) for n, category in enumerate(table.columns)}
    table = table.set_axis(list(parts), axis=1).assign(total=table.sum(axis=1))
    table = table.sort_values("total", ascending=False).reset_index()
    columns: dict[Any, tuple[str, str]] = {"component": ("Component", TEXT)}
    columns |= parts
    columns["total"] = "Total", WHOLE
    table = Table(with_total(table, "component", [*parts, "total"]), columns, totals=True)
    section.add(f"Cost by component, {unit}", table, whose, folded=len(table.data) > 15)
    if "stages" in result.summary:
        whose = "The amounts are those of the last stage. The costs are levelised over all stages."
    fuels = _fuels(result, costs[costs["category"] == "fuel"])
    section.add(f"Fuel used {period(result)}", fuels, whose)


def _fuels(result: Record, costs: pd.DataFrame) -> Table:
    """What is burnt and what it costs."""
    if (used := result.tables.get("fuels")) is not None:
        costs = used.merge(costs, "outer", "component").fillna({"annual_cost": 0})
        if (before := result.tables.get("baseline/fuels")) is not None:
            costs["before"] = costs["component"].map(before.set_index("component")["amount"])
        other_basis = (costs["unit"] == "kWh") & ((costs["amount"] - costs["kwh"]).abs() > 0.5)
        costs["unit"] = costs["unit"].mask(other_basis, "kWh as billed")
        costs["component"] = costs["fuel"].fillna(costs["component"])
    columns = {
        "component": ("Fuel", TEXT),
        "unit": ("Unit", TEXT),
        "before": ("Doing nothing uses", WHOLE),
        "amount": ("This design uses", WHOLE),
        "kwh": ("Burnt, kWh", WHOLE),
        "annual_cost": (f"Cost, {money(result)}", WHOLE),
    }
    table = with_total(costs, "component", ["kwh", "annual_cost"])
    return Table(table, columns, totals=True, keys=2 if used is not None else 1)


def _at_their_limit(result: Record) -> Table:
    """The plant that was built as large as it was allowed to be."""
    plant = result.tables["plant"]
    full = (plant["capacity"] / plant["max_capacity"].astype(float) - 1).abs() < 1e-3
    full &= ~(plant["existing"] >= plant["capacity"])
    columns = {"node": ("Node", TEXT), "technology": ("Technology", TEXT)}
    columns |= {"max_capacity": ("Limit", WHOLE), "unit": ("Unit", TEXT)}
    return Table(plant[full], columns, keys=2)


def _priced_steps(result: Record) -> str:
    """What the marginal prices are for. A large site has them for some days of its year only."""
    prices = result.tables.get("marginal_prices")
    if prices is None or len(prices) >= len(result.tables["dispatch"]):
        return "the steps of the sizing"
    return f"{prices['day'].nunique()} days picked from the year"


def reasons(result: Record, charts: Charts) -> PageSection:
    """The section on break-even prices, binding limits and marginal prices."""
    section = PageSection("Why this design")
    if (even := result.tables.get("break_even")) is not None:
        price = even["break_even_price"]
        ceiling = even["not_built_above"]
        proven = (even["method"] == "search") | (ceiling <= 0)
        never = proven.map({True: "not even if free", False: "none found"})
        even = even.assign(
            per=money(result) + "/" + even["unit"],
            change=price / even["price"].where(even["price"] > 0) - 1,
            break_even_price=price.astype(object).where(price.notna(), never),
            not_built_above=ceiling.where(ceiling > 0),
            size=[
                sized(size, unit) if size > 0 else None
                for size, unit in zip(even["size"], even["unit"], strict=True)
            ],
            found=even["method"].map(_METHODS),
        )
        columns = {
            "technology": ("Technology", TEXT),
            "per": ("Prices in", TEXT),
            "price": ("Price now", TENTHS),
            "break_even_price": ("Built below", TENTHS),
            "not_built_above": ("Not built above", TENTHS),
            "change": ("Change needed", "{:+.0%}"),
            "size": ("Size then", TENTHS),
            "node": ("At", TEXT),
            "found": ("Found by", TEXT),
        }
        remark = "One price changes at a time; fixed costs stay as they are."
        if (even["method"] == "bracket").any():
            remark += " Between the two prices, or within the solver's gap, it may go either way."
        if (even["method"] == "estimate").any():
            remark += (
                " An estimate tries a few designs next to this one: below its price building pays,"
                " and it may pay well above. Set finance.analysis to thorough for a search."
            )
        table = Table(even.dropna(axis=1, how="all"), columns, keys=2)
        section.add("What was rejected, and at what price it would be built", table, remark)
    limits = table_of(
        result,
        "limits",
        name=("Where", TEXT),
        limit=("Limit", TEXT),
        relaxed_by=("Relaxed by", TEXT),
        worth_per_year=(f"Worth, {money(result, period(result))}", WHOLE),
    )
    if limits is not None and limits.data.empty:
        section.lead = ["No cable, pipe or voltage limit holds this design back."]
    remark = "Further steps are worth less. A larger cable's lower losses are not counted."
    section.add("Limits that bind", limits, remark)
    remark = "These are as large as they were allowed to be. A higher limit may pay."
    section.add("Sizes at their limit", _at_their_limit(result), remark)
    remark = (
        f"What one more kWh would cost, as a mean over {_priced_steps(result)}. It includes demand "
        "charges, losses, congestion and the plant needed at the peak."
    )
    is_drawn = len(result.tables["nodes"]) > 1
    section.add("Marginal prices by node", charts.get("prices") if is_drawn else None, remark)
    prices = table_of(
        result,
        "prices_by_node",
        2,
        node=("Node", TEXT),
        use=("Use", TEXT),
        mean=("Mean", PU),
        load_weighted=("Weighted by load", PU),
        min=("Lowest", PU),
        max=("Highest", PU),
    )
    title = f"Marginal prices, {money(result)} for one kWh"
    section.add(title, prices, "" if is_drawn else remark, folded=is_drawn)
    return section


def site(result: Record, charts: Charts) -> PageSection:
    """The section on the network and on where the plant stands."""
    section = PageSection("Site")
    remark = ""
    if len(result.tables["links"]):
        remark = (
            "Each node's worst voltage and each link's highest loading. The drawing is not to "
            "scale; point at a node or link for more."
        )
    section.add("Map", charts.get("site_map"), "To scale; point at a node or link for more.")
    if len(result.tables["nodes"]) > 1:
        section.add("Network", charts.get("network"), remark)
    columns = {"what": "", "value": "Value", "where": "Where", "when": "When"}
    worst = Table(extremes(result), {name: (head, TEXT) for name, head in columns.items()})
    section.add("The network's worst moments", worst, "A time leads to the dispatch of its day.")
    compared = [each for each in of_kind(charts, "capacity") if _bars_in(each) > 1]
    section.add_each("Capacity", compared, half=len(result.tables["nodes"]) < 5)
    columns = {"name": "Link", "from": "From", "to": "To"}
    heads = {name: (head, TEXT) for name, head in columns.items()}
    links = table_of(result, "links", **heads, max_loading=("Highest loading", PERCENT))
    tolerated = (result.tables["links"]["max_loading"] > 1.0005).any()
    tolerated &= not verdict_of(result).failed
    remark = "A loading above 100% is within its check's tolerance." if tolerated else ""
    section.add("Lines, transformers and pipes", links, remark, folded=True)
    return section


def _bars_in(chart: Chart) -> int:
    return sum(len(trace["x"]) for trace in chart["data"])


def operation(result: Record, charts: Charts) -> PageSection:
    """The section on the dispatch, the stores' levels, the reserve and how much the plant runs."""
    section = PageSection("Operation")
    if (data := packed(result, set(extremes(result)["day"]))) is not None:
        remark = "Supply is drawn above zero. Charging, export and use by other plant are below."
        if data["levels"] < 1000:
            remark += f" Values are rounded to 1/{data['levels']} of their peak."
        if data["stride"] > 1:
            remark += f" The page holds one day in {data['stride']}; the CSV files hold all."
        section.blocks.append(PageBlock("Dispatch", remark=remark, dispatch=data))
    levels = of_kind(charts, "storage_levels")
    has_bands = any("fill" in each["data"][0] for each in levels)
    remark = "Each band runs from a day's lowest level to its highest." if has_bands else ""
    section.add_each("Storage levels", levels, remark)
    section.add("Spinning reserve", charts.get("reserve"), binding_hours(result))
    remark = "The kW that are kept ready, and paid for. Calls are not modelled."
    section.add("Grid services", services(result), remark)
    section.add("How much the plant runs", plant_in_use(result))
    return section


def plant_in_use(result: Record) -> Table:
    """Each plant's size, capital and use, without the columns that apply to none."""
    plant = result.tables["plant"]
    per = period(result)

    def with_unit(column: str) -> list[str | None]:
        pairs = zip(plant[column], plant["unit"], strict=True)
        return [sized(size, unit) if size > 0 else None for size, unit in pairs]

    columns = {
        "technology": ("Technology", TEXT),
        "node": ("Node", TEXT),
        "capacity": ("Size", WHOLE),
        "existing": ("Of that, existing", WHOLE),
        "capital": (f"Capital, {money(result)}", WHOLE),
        "output_kwh": (f"Output, kWh {per}", WHOLE),
        "running_hours": (f"Running hours {per}", WHOLE),
        "capacity_factor": ("Capacity factor", PERCENT),
        "vented_heat_kwh": (f"Heat vented, kWh {per}", WHOLE),
        "cycles": ("Full cycles a year", WHOLE),
        "worn_out_years": ("Worn out after, years", TENTHS),
    }
    used = plant.assign(capacity=with_unit("capacity"), existing=with_unit("existing"))
    used = used.dropna(axis=1, how="all")
    keys = 2
    if len(result.tables["nodes"]) == 1 and plant["node"].nunique() == 1:
        del columns["node"]
        keys = 1
    totals = "capital" in used and len(used) > 1
    used = with_total(used, "technology", ["capital"]) if totals else used
    return Table(used, columns, totals, keys)
