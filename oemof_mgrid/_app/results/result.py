"""A run's result."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..._errors import Fault, InputError
from ..report.page import glance, light_page, page
from ..report.record import Record
from ..report.verdict import operation_of, period, verdict_of
from ..report.workbook import write_workbook
from .exports.geojson import to_geojson
from .exports.pandapipes import to_pandapipes
from .exports.pandapower import to_pandapower
from .folder import (
    LIGHT_PAGE,
    PAGE,
    SUMMARY,
    WORKBOOK,
    Index,
    check_folder,
    commit,
    index_in,
    listed,
)
from .migration import migrated
from .text import from_text, shape_of, write_text
from .transaction import reading, transaction

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

FORMAT = 1
_NEEDED = ("status", "annual_cost", "co2_kg", "checks_passed", "warnings", "notes", "tables")
_AGAIN = "Run the study again."


class Result(Record):
    """What :func:`design` found, or what :func:`result_of` read from a solved model.

    A notebook shows its verdict, what to build and the main figures.

    Attributes
    ----------
    summary : dict
        The contents of ``summary.json``.
    tables : dict of DataFrame
        Each CSV file by its path without the ending, such as ``design`` or ``year/dispatch``.
        Power is in kW and energy in kWh, whatever the model's unit.

    Examples
    --------
    >>> from oemof import solph
    >>> import oemof_mgrid as mg
    >>> es, site = mg.energy_system(mg.Calendar.weighted_days([365])), solph.Bus("site")
    >>> es.add(
    ...     site,
    ...     mg.GridConnection("grid", site, tariff=mg.Tariff(energy=0.2)),
    ...     solph.components.Sink("load", inputs={site: solph.Flow(nominal_capacity=100, fix=1)}),
    ... )
    >>> result = mg.design(es, currency="EUR", progress=False)
    >>> result
    <Result: estimate, 175,200 EUR a year>
    >>> sorted(trace.name for trace in result.dispatch_chart("site").data)
    ['grid', 'load']
    """

    def __repr__(self) -> str:
        cost = f"{operation_of(self)['annual_cost']:,.0f} {self.summary['currency']}"
        return f"<Result: {verdict_of(self).level}, {cost.strip()} {period(self)}>"

    def _repr_html_(self) -> str:
        return glance(self)

    def charts(self) -> dict[str, Figure]:
        """The report's charts.

        Returns
        -------
        dict of plotly.graph_objects.Figure
            By name, such as ``costs`` or ``bills``. One with nothing to show is left out.
        """
        from ..report.figures import charts  # plotly is slow to import

        return charts(self)

    def dispatch_chart(self, node: str, use: str | None = None, day: int | str = 1) -> Figure:
        """One balance on one day.

        Parameters
        ----------
        node : str
            A node of the table ``nodes``.
        use : str, optional
            The carrier. By default the node's first, mostly electricity.
        day : int or str
            The number of a design day, from 1, or a date such as ``"2025-07-14"``.

        Returns
        -------
        plotly.graph_objects.Figure
            In kW, with supply above zero.
        """
        from ..report.figures import dispatch_chart

        return dispatch_chart(self, node, use, day)

    def html(self) -> str:
        """The report.

        Returns
        -------
        str
            One page that needs no other file.
        """
        return page(self)

    def to_geojson(self) -> dict[str, Any]:
        """The design on a map.

        Returns
        -------
        dict
            A feature collection: a point for each node that has coordinates, with its plant, and
            a line for each link in service, with its size and its highest loading.
        """
        return to_geojson(self)

    def to_pandapower(self, step: int | str | None = None) -> Any:
        """The electric network as built, in one step. It needs pandapower.

        Parameters
        ----------
        step : int or str, optional
            A step's number from 0, or its time. By default that of the highest loading.

        Returns
        -------
        pandapowerNet
            Ready for ``runpp``. Each bus has the net of its loads and plant.
        """
        return to_pandapower(self, step)

    def to_pandapipes(self, step: int | str | None = None, network: str | None = None) -> Any:
        """A heat or cooling network as built, in one step. It needs pandapipes.

        Parameters
        ----------
        step : int or str, optional
            A step's number from 0, or its time. By default that of the highest pump head.
        network : str, optional
            Its name, such as ``cooling_network``. By default the first.

        Returns
        -------
        pandapipesNet
            Ready for ``pipeflow``. Each consumer has its heat and its flow, with any bypass.
        """
        return to_pandapipes(self, step, network)

    def save(self, folder: str | Path) -> None:
        """Write the tables, the report and the workbook.

        An earlier result in ``folder`` is replaced whole or not at all. Those of its files that
        have been edited are kept as ``<name>.edited.<ending>``, and no other file is touched.

        Parameters
        ----------
        folder : str or Path
            It is made if it does not exist.

        Raises
        ------
        InputError
            A file is in the way, or the folder cannot be written to.
        """
        folder = Path(folder)
        check_folder(folder, [*(f"{name}.csv" for name in self.tables), PAGE, WORKBOOK])
        write_result(self, folder, (PAGE, WORKBOOK))

    @classmethod
    def load(cls, folder: str | Path) -> Result:
        """Read a saved result, whole or not at all.

        One of an earlier release gets the keys and columns that it lacks, empty where unknown.

        Parameters
        ----------
        folder : str or Path
            What ``mgrid run --out`` or :meth:`save` wrote.

        Returns
        -------
        Result

        Raises
        ------
        InputError
            A file is missing or damaged, or from a later release.
        """
        folder = Path(folder)
        with reading(folder):
            summary = _summary_in(folder)
            files = dict.fromkeys(["design.csv", *listed(folder, summary)])
            names = [file.removesuffix(".csv") for file in files if file.endswith(".csv")]
            tables = {name: _table_in(folder, name, summary) for name in names}
        try:
            return cls(*migrated(summary, tables))
        except (LookupError, TypeError, AttributeError):
            message = "The files are not as a run wrote them"
            raise InputError(Fault(message, _AGAIN, str(folder))) from None


def write_report(result: Result, path: Path) -> None:
    """Write the report, the light page or the workbook, whichever ``path`` names."""
    if path.name == WORKBOOK:
        write_workbook(result, path)
    else:
        draw = light_page if path.name == LIGHT_PAGE else page
        path.write_text(draw(result), encoding="utf-8")


def write_result(result: Result, folder: Path, reports: Sequence[str]) -> None:
    """Save a result, with the pages and the workbook that ``reports`` names.

    If one of those cannot be made, the error is raised once the rest is saved.
    """
    files = [f"{name}.csv" for name in result.tables]
    failure = None
    with transaction(folder) as change:
        for file, table in zip(files, result.tables.values(), strict=True):
            (change.new / file).parent.mkdir(parents=True, exist_ok=True)
            write_text(table, change.new / file)
        for file in reports:
            try:
                write_report(result, change.new / file)
                files.append(file)
            except OSError:
                raise
            except Exception as error:
                (change.new / file).unlink(missing_ok=True)
                error.add_note(f"{file} could not be made. The tables are saved in {folder}.")
                failure = failure or error
        shapes = {name: shape_of(table) for name, table in result.tables.items()}
        commit(change, result.summary | {"files": files, "tables": shapes})
    if failure is not None:
        raise failure


def save_or_rescue(result: Result, folder: Path) -> None:
    """Save a result that took long to find. If ``folder`` refuses it, it goes beside that.

    The refusal is raised either way, and says where the result is.
    """
    try:
        result.save(folder)
    except InputError as refusal:
        whole = folder.resolve()
        names = (whole.parent / f"{whole.name}-{n}" for n in count(2))
        beside = next(path for path in names if not path.exists())
        try:
            result.save(beside)
        except InputError:
            raise refusal from None
        raise InputError(*refusal.faults, f"The new result is in {beside} instead") from None


def _summary_in(folder: Path) -> Index:
    summary = index_in(folder)
    if summary is None:
        cure = "Give the folder that `mgrid run --out` wrote."
        raise InputError(Fault(f"It holds no {SUMMARY} of a run", cure, str(folder)))
    if summary["format"] > FORMAT:
        message = f"It has format {summary['format']}, from a later release"
        raise InputError(Fault(message, "Upgrade oemof-mgrid.", str(folder / SUMMARY)))
    if missing := [key for key in _NEEDED if key not in summary]:
        raise InputError(Fault("Missing", _AGAIN, str(folder / SUMMARY), key=missing[0]))
    return summary


def _table_in(folder: Path, name: str, summary: Index) -> pd.DataFrame:
    path = folder / f"{name}.csv"
    try:
        return from_text(path, summary["tables"][name])
    except (OSError, ValueError, KeyError, TypeError):  # of the file, or of its entry
        raise InputError(Fault("Missing, changed or damaged", _AGAIN, str(path))) from None
