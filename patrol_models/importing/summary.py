"""What an import read, and what a planner should look at before solving."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from statistics import median

from patrol_models.basics.errors import counted, some_of
from patrol_models.game.instance import Instance
from patrol_models.game.rates import spoken_rate
from patrol_models.importing.hints import column_hints
from patrol_models.importing.marks import Decision, Mark
from patrol_models.importing.networks.levels import floor_order
from patrol_models.importing.networks.network import OSM, Network
from patrol_models.importing.networks.snapping import Snap
from patrol_models.importing.networks.times import Times
from patrol_models.importing.placing import Placer, Spot
from patrol_models.importing.reach import Reach
from patrol_models.importing.table_summary import MOST_UNREAD
from patrol_models.importing.tables.table import Table

MOST_RATES = 5
_JOINS = {"crossings": "at crossings", "points": "at shared points only", "ids": "by the ids of their ends"}


@dataclass(frozen=True)
class ImportSummary:
    """``str()`` gives it for people. docs/reference/import.md describes the fields."""

    network_format: str
    vertices: int
    edges: int
    directed: bool
    pieces: int
    crs: str
    times: str
    time_unit: str
    median_edge_time: float
    targets: int
    deadlines: tuple[float, float]
    signals: int
    columns: Mapping[str, Mapping[str, str]]
    ignored_columns: Mapping[str, tuple[str, ...]]
    distance_unit: str
    snaps: Mapping[str, float]
    far_snaps: tuple[str, ...]
    unreachable: tuple[str, ...]
    unwatched: tuple[str, ...]
    joins: str = ""
    crossings_joined: int = 0
    crossings_apart: int = 0
    gaps_closed: int = 0
    levels: tuple[str, ...] = ()
    one_way_edges: int = 0
    left_out: Mapping[str, int] = field(default_factory=dict)
    length_mismatches: int = 0
    moved_snaps: tuple[str, ...] = ()
    posts: int = 0
    column_hints: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    longest_check: float = 0.0
    unreliable: int = 0
    marks: Sequence[Mark] = field(default=(), repr=False)
    with_min_protection: int = 0
    areas: int = 0
    lifts: int = 0
    closed_barriers: int = 0
    travel_spread: float = 0.0
    with_deadline_sd: int = 0
    deadline_sds: tuple[float, float] = (0.0, 0.0)
    false_alarm_rates: Mapping[str, float] = field(default_factory=dict)
    plan: Mapping[str, str] = field(default_factory=dict)

    def __str__(self) -> str:
        return "\n".join(f"{label:<13}{text}" for label, text in self.lines())

    def lines(self) -> list[tuple[str, str]]:
        """The summary as labels and texts. A text with no label continues the one before."""
        unit = f" {self.time_unit}".rstrip()
        network = [
            self.network_format,
            counted(self.vertices, "vertex", "vertices"),
            counted(self.edges, "directed edge" if self.directed else "two-way edge"),
            f"{self.one_way_edges:,} of them one-way" * bool(self.one_way_edges),
            counted(self.pieces, "connected piece"),
            self.crs if len(self.crs) < 80 else f"{self.crs[:60]}...",
        ]
        deadlines = _span(self.deadlines)
        lines = [("network", ", ".join(filter(None, network)) + self._roles("network"))]
        lines += self._unread("network") + self._unread("nodes", "of the nodes, ") + self._decisions()
        extras = f"; checks of up to {self.longest_check:g}{unit}" * bool(self.longest_check)
        extras += f"; {self.unreliable:,} with a detection under 1" * bool(self.unreliable)
        extras += f"; {self.with_min_protection:,} with a min_protection" * bool(self.with_min_protection)
        lines += [
            ("times", f"{self.times}; the median edge takes {self.median_edge_time:.3g}{unit}"),
            (
                "targets",
                f"{self.targets:,}, with deadlines of {deadlines}{unit}{extras}{self._roles('targets')}",
            ),
            *self._unread("targets"),
            *self._spreads(unit),
            ("signals", f"{self.signals:,}{self._roles('signals')}{self._roles('sensors')}"),
            *self._unread("signals"),
            *self._unread("sensors"),
            *self._false_alarms(),
        ]
        if self.posts < self.vertices:
            lines += [
                ("posts", counted(self.posts, "candidate") + self._roles("posts")),
                *self._unread("posts"),
            ]
        if self.snaps:
            farthest = max(self.snaps, key=self.snaps.__getitem__)
            distance = f"{self.snaps[farthest]:,.1f} {self.distance_unit}"
            moved = f"; past a nearer line: {some_of(self.moved_snaps)}" * bool(self.moved_snaps)
            lines.append(
                ("snapped", f"{len(self.snaps):,}; the farthest is {farthest!r}, by {distance}{moved}")
            )
            lines.append(("far snaps", _listed(self.far_snaps)))
        return [*lines, ("unreachable", _listed(self.unreachable)), ("unwatched", _listed(self.unwatched))]

    def _spreads(self, unit: str) -> list[tuple[str, str]]:
        parts = [f"{100 * self.travel_spread:.4g}% of travel times"] * bool(self.travel_spread)
        if self.with_deadline_sd:
            parts.append(f"{_span(self.deadline_sds)}{unit} for {counted(self.with_deadline_sd, 'deadline')}")
        return [("spreads", f"standard deviations of {', and of '.join(parts)}")] if parts else []

    def _false_alarms(self) -> list[tuple[str, str]]:
        rates, spoken = self.false_alarm_rates, partial(spoken_rate, time_unit=self.time_unit)
        if not rates:
            return []
        noisiest = sorted(rates, key=rates.__getitem__, reverse=True)
        each = [f"{name!r} {spoken(rates[name])}" for name in noisiest[:MOST_RATES]]
        each += [f"and {len(rates) - MOST_RATES:,} more"] * (len(rates) > MOST_RATES)
        is_even = len(rates) > 1 and len(set(rates.values())) == 1
        listed = f"{spoken(rates[noisiest[0]])} each" if is_even else ", ".join(each)
        total = f"{spoken(sum(rates.values()))} in all, from {counted(len(rates), 'signal')}"
        return [("false alarms", f"{total}: {listed}")]

    def _decisions(self) -> list[tuple[str, str]]:
        lines = list(self.plan.items())
        if self.network_format == OSM and not (self.crossings_joined or self.gaps_closed):
            lines.append(("lines meet", "at shared nodes"))
        elif self.joins:
            counts = (
                f"{counted(self.crossings_joined, 'crossing')} joined, {self.crossings_apart:,} kept apart"
            )
            lines.append(
                ("lines meet", f"{_JOINS[self.joins]}; {counts}, {counted(self.gaps_closed, 'gap')} closed")
            )
        found = {"area": self.areas, "lift": self.lifts, "closed barrier": self.closed_barriers}
        if any(found.values()):
            lines.append(("on the way", ", ".join(counted(n, noun) for noun, n in found.items() if n)))
        if self.levels:
            lines.append(("levels", f"{len(self.levels):,}: {', '.join(self.levels[:20])}"))
        if self.left_out:
            reasons = ", ".join(
                f"{count:,} for {why}" for why, count in Counter(self.left_out).most_common(10)
            )
            lines.append(("left out", f"{counted(sum(self.left_out.values()), 'line')}: {reasons}"))
        return lines

    def _roles(self, kind: str) -> str:
        """Only what the reader could not know: roles under other names."""
        return "".join(
            f"; {role} from {name!r}"
            for role, name in self.columns.get(kind, {}).items()
            if name.casefold() not in (role.split("-")[-1], "id")
            and (kind != "network" or role in ("oneway", "floor", "layer", "from-level", "to-level"))
        )

    def _unread(self, kind: str, lead: str = "") -> list[tuple[str, str]]:
        hints = self.column_hints.get(kind, {})
        by_flag: dict[str, list[str]] = {}
        for name, flag in hints.items():
            by_flag.setdefault("--where NAME=VALUE" if flag.startswith("--where") else flag, []).append(name)
        notes = [f"{some_of(names, MOST_UNREAD)} ({flag})" for flag, names in by_flag.items()]
        return [("", f"{lead}not read: {', '.join(notes)}")] if notes else []


def _span(ends: tuple[float, float]) -> str:
    return " to ".join(dict.fromkeys(f"{time:g}" for time in ends))


def _listed(names: Iterable[str]) -> str:
    return some_of(names, 10) or "none"


def summary_of(
    instance: Instance,
    placer: Placer,
    times: Times,
    spots: Mapping[str, Spot],
    tables: Mapping[str, Table],
    reach: Reach,
    unwatched: Sequence[str],
) -> ImportSummary:
    network, deadlines = placer.network, [target.deadline for target in instance.targets]
    snaps = {name: spot for name, spot in spots.items() if isinstance(spot, Snap)}
    arcs, sds = instance.arc_times, [target.deadline_sd for target in instance.targets if target.deadline_sd]
    decisions = Counter(mark.decision for mark in network.marks)
    return ImportSummary(
        network_format=network.format,
        vertices=len(instance.vertices),
        edges=len(instance.edges),
        directed=instance.directed,
        pieces=reach.pieces,
        crs=instance.crs,
        times=times.origin,
        time_unit=times.unit,
        median_edge_time=median([edge.time for edge in instance.edges if edge.time > 0] or [0.0]),
        targets=len(instance.targets),
        deadlines=(min(deadlines), max(deadlines)),
        signals=len(instance.signals),
        columns={kind: table.roles for kind, table in tables.items()},
        ignored_columns={kind: table.ignored() for kind, table in tables.items()},
        distance_unit=placer.ground.unit,
        snaps={name: found.distance for name, found in snaps.items()},
        far_snaps=tuple(placer.far_ones(snaps)),
        unreachable=tuple(name for name in instance.target_index if name in reach.unreachable),
        unwatched=tuple(unwatched),
        joins=network.joins,
        crossings_joined=decisions[Decision.JOINED],
        crossings_apart=decisions[Decision.APART],
        gaps_closed=decisions[Decision.GAP],
        levels=_levels(network),
        one_way_edges=sum(arc[::-1] not in arcs for arc in arcs) if instance.directed else 0,
        left_out=dict(Counter(mark.note for mark in network.marks if mark.decision == Decision.LEFT_OUT)),
        length_mismatches=decisions[Decision.LENGTH],
        moved_snaps=tuple(name for name, snap in snaps.items() if snap.passed),
        posts=len(instance.candidate_posts or instance.vertices),
        column_hints={kind: column_hints(kind, table) for kind, table in tables.items()},
        longest_check=max(target.check_time for target in instance.targets),
        unreliable=sum(target.detection < 1 for target in instance.targets),
        marks=tuple(network.marks),
        with_min_protection=len(instance.floors),
        areas=decisions[Decision.AREA],
        lifts=decisions[Decision.LIFT],
        closed_barriers=decisions[Decision.BARRIER],
        travel_spread=instance.travel_spread,
        with_deadline_sd=len(sds),
        deadline_sds=(min(sds, default=0.0), max(sds, default=0.0)),
        false_alarm_rates={s.id: s.false_alarm_rate for s in instance.signals if s.false_alarm_rate},
        plan=placer.notes,
    )


def _levels(network: Network) -> tuple[str, ...]:
    placed = (link for link in network.links if link.level.floors or network.floors)
    floors = {floor for link in placed for floor in network.floors_of(link)}
    layers = {link.level.layer for link in network.links}
    names = [f"floor {floor}" for floor in sorted(floors, key=floor_order)]
    return (*names, *(f"layer {layer:g}" for layer in sorted(layers) if layers != {0}))
