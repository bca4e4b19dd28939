"""A study that has been read and found valid."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from ..._calendar import Calendar
from ..._errors import CAUTION, Fault
from ..._resilience.options import Resilience
from ...planning.options import Options
from ..pipeline.stages import stage_name
from ..pipeline.terms import Blueprint, Case, Terms
from .builder import Builder, Offers
from .library import Default
from .resilience import requirement_of
from .schema.names import WHOLE_SITE
from .schema.study import StudyFile


@dataclass(frozen=True, repr=False)
class Study(Blueprint):
    """What :func:`read_study` returns. Only :meth:`energy_system` and ``resilience`` are public.

    ``offers`` has what may be built, with each node's own keys applied. ``days`` are the design
    days, and ``year`` is the real time that they were made from, if any. ``inputs`` has the hash
    of each file. ``defaults`` has the value and the source of each typical value, by dotted key.
    ``series`` are the tables of what was read from the files.
    A stage has the ``existing_upkeep`` of the first: a year's maintenance of the plant that exists.
    """

    path: Path
    spec: StudyFile
    offers: Offers
    days: Calendar
    year: Calendar | None
    inputs: dict[str, str]
    notes: list[str]
    overrides: list[str]
    resilience_at: Fault
    defaults: Mapping[str, Default]
    series: Mapping[str, Any]
    futures: Mapping[str, "Study"] = field(default_factory=dict)
    stages: Mapping[int, "Study"] = field(default_factory=dict)
    existing_upkeep: float | None = None

    @property
    def variants(self) -> list["Study"]:
        """Its futures or its stages, each as a study of its own."""
        return [*self.futures.values(), *self.stages.values()]

    def __repr__(self) -> str:
        return f"<Study: {self.spec.name or self.path}, {len(self.spec.nodes)} nodes>"

    def energy_system(
        self, *, flow: str = "exact", single_node: bool = False, design_days: bool = False
    ) -> Any:
        """A new solph graph of the study, to extend and give to :func:`design` or ``solph.Model``.

        It holds all costs and the CO2 limit. The objective, the resilience and the finance are
        no part of a graph: :func:`design` takes them as its defaults, and ``solph.Model`` minimises
        cost. The bus of a carrier at a node is ``es.node["<node>.<carrier>"]``.

        Parameters
        ----------
        flow : {"exact", "linear", "paper"}
            The model of AC flow.
        single_node : bool
            Add up all loads and limits at one node, without lines or pipes.
        design_days : bool
            Reduce a year to three days a month. Otherwise the steps are those of the series.

        Returns
        -------
        solph.EnergySystem
        """
        Options(flow=flow).check()
        calendar = self.days if design_days or self.year is None else self.year
        es = self._built(calendar, flow, single_node)
        if self.variants:
            what = "futures" if self.futures else "stages"
            caution = f"The study's {what} are not applied to one system. Pass the study itself."
            es.design_terms = replace(
                es.design_terms, warnings=[*es.design_terms.warnings, caution]
            )
        return es

    @property
    def resilience(self) -> Resilience | None:
        """Its events, for :func:`solve` with a model of ``energy_system()``."""
        return self.energy_system().design_terms.resilience

    def _built(self, calendar: Calendar, flow: str, single_node: bool) -> Any:
        """Build the energy system on a calendar, with the study's terms attached."""
        spec = self.spec
        cautions = [note.removeprefix(CAUTION) for note in self.notes if note.startswith(CAUTION)]
        built = Builder(spec, self.offers, calendar, flow, single_node, self.existing_upkeep)
        if single_node and spec.resilience is not None and spec.resilience.lose_any_line:
            cautions.append("A single node has no lines, so lose_any_line was not applied.")
        built.es.design_terms = Terms(
            name=spec.name,
            currency=spec.currency,
            objective=spec.model_dump(include={"objective"})["objective"],
            finance=spec.finance,
            resilience=requirement_of(built),
            flow=flow,
            nodes=[WHOLE_SITE] if single_node else list(spec.nodes),
            notes=[note for note in self.notes if not note.startswith(CAUTION)],
            warnings=cautions,
            assumptions=self._assumptions(),
            inputs=self.inputs,
            tables=self.series,
            overrides=self.overrides,
            resilience_at=self.resilience_at,
            rolling=spec.rolling,
            controller=spec.wanted_controller,
            alternatives=spec.alternatives,
        )
        return built.es

    def _assumptions(self) -> list[tuple[str, str]]:
        """Every key with its value. A typical value is marked as a default, with its source."""
        settings = dict(_settings(self.spec))
        for key, default in self.defaults.items():
            settings = {k: v for k, v in settings.items() if not k.startswith(f"{key}.")}
            settings[key] = f"{default.text} (default, after {default.source})"
        return list(settings.items())

    def _cases(self, options: Options) -> list[Case]:
        """A case for each future or stage, or one for a study that has neither."""

        def case(own: Study, **keys: Any) -> Case:
            own = replace(own, inputs=self.inputs | own.inputs, overrides=self.overrides)
            return replace(own._case(options), **keys)

        numbers = {stage.year: number for number, stage in enumerate(self.spec.stages)}
        total = sum(future.weight for future in self.spec.futures.values())
        cases = []
        for name, own in self.futures.items():
            weight = self.spec.futures[name].weight / total
            cases.append(case(own, weight=weight, name=name, key=f"futures.{name}"))
        cases += [
            case(own, start=year, name=stage_name(year), key=f"stages.{numbers.get(year, 0)}")
            for year, own in self.stages.items()
        ]
        return cases or [self._case(options)]

    def _case(self, options: Options) -> Case:
        """The system to design: on the year, or on design days if those are asked for.

        Design days keep the year behind them if it is replayed, or has the start of an outage.
        """
        flow = options.flow
        single_node = options.single_node
        if self.year is not None and options.replay and flow != "paper":
            return Case(self._built(self.year, flow, single_node))
        outages = self.spec.resilience.outages if self.spec.resilience else []
        needed = options.replay or any(outage.start != "worst" for outage in outages)
        year = None
        if self.year is not None and needed:
            year = self._built(self.year, flow, single_node)
        return Case(self._built(self.days, flow, single_node), year)


def _settings(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """Every key that the study gives, and the defaults of its finance, under dotted names."""
    if isinstance(value, BaseModel):
        fields = type(value).model_fields
        every = key.startswith("finance") and "incentives" not in key
        given = [name for name in fields if every or name in value.model_fields_set]
        value = {fields[name].alias or name: getattr(value, name) for name in given}
    if isinstance(value, list | tuple) and any(isinstance(v, BaseModel | dict) for v in value):
        value = dict(enumerate(value))
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _settings(inner, f"{key}.{name}" if key else str(name))
    else:
        yield key, _plain(value)[:300] or "none"


def _plain(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_plain, value))}]" if value else "none"
    if value is None:
        return "none"
    return f"{value:.10g}" if isinstance(value, float) else str(value)
