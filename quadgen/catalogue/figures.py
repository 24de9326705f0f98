"""A rule's figures, as the commands and the catalogue's page show them."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from string import Formatter
from typing import Any

from quadgen.kinds import switches_of
from quadgen.quadrature.merit import Quality, flaw_of, measured_nodes
from quadgen.quadrature.rule import Rule, request_of


class Figures:
    """Those of every rule, those of its kind, and the published ones. The dear ones are found when read."""

    def __init__(self, rule: Rule, file: str | None) -> None:
        self._rule, self.request = rule, request_of(rule).under(rule.symmetry)
        bound = self.request.bound
        self.record: dict[str, Any] = {
            "file": file,
            **{name: getattr(rule, name) for name in ("element", "degree", "symmetry", "space")},
            **switches_of(self.request),
            "stage": rule.stage,
            "nodes": rule.nodes,
            "lower_bound": bound,
            "efficiency": bound and bound / rule.nodes,
        }
        """What a command that made the rule reports."""
        self.flaw = None if rule.stage == "guess" else flaw_of(rule)
        if rule.stage != "guess":
            self.record |= self.request.figures(measured_nodes(rule))
        self.record["flaw"] = self.flaw

    def __getitem__(self, key: str) -> Any:
        """None if the rule has no such figure."""
        if key in self.record:
            return self.record[key]
        if key == "next_degree_error":
            from quadgen.check.exactness import next_degree_error

            return next_degree_error(self._rule)
        return self._published[key] if key in self._published else getattr(self._quality, key, None)

    def cells(self, keys: Iterable[str]) -> list[str]:
        """For a row of a table."""
        forms = {key: heading.form for key, heading in self.request.headings.items()}
        return ["-" if (value := self[key]) is None else format(value, forms.get(key, "")) for key in keys]

    @property
    def headline_keys(self) -> list[str]:
        return [key for part in self.request.headline for _, key, _, _ in Formatter().parse(part) if key]

    @property
    def summary(self) -> str:
        """One line."""
        parts = zip(self.request.headline, self.headline_keys, strict=True)
        shown = [part.format_map(self.record) for part, key in parts if self.record.get(key) is not None]
        line = f"{self.request.title}, {self._rule.stage}, {self._rule.nodes} nodes"
        return line + f" ({', '.join(shown)})" * bool(shown) + f"; {self.flaw}" * bool(self.flaw)

    @cached_property
    def _quality(self) -> Quality:
        return Quality(self._rule)

    @cached_property
    def _published(self) -> Mapping[str, Any]:
        from quadgen.catalogue.published import least_work

        if (theirs := least_work(self.request)) is None:
            return {}
        ratio = self.record.get("work") and theirs.get("work") and self.record["work"] / theirs["work"]
        return {f"published_{key}": value for key, value in theirs.items()} | {"work_ratio": ratio}
