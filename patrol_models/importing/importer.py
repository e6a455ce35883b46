"""From a site's files to a game."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Unpack

from patrol_models.basics.checks import as_choice
from patrol_models.basics.errors import InputError, some_of, warn
from patrol_models.basics.keywords import keywords_of
from patrol_models.basics.text import FilePath, naming
from patrol_models.game.instance import Instance
from patrol_models.game.parts import Signal, Target
from patrol_models.importing.alarms import read_sensors, read_signals
from patrol_models.importing.assembly import Graph, assemble
from patrol_models.importing.geometry.ground import Ground
from patrol_models.importing.networks.network import Network
from patrol_models.importing.networks.network_file import read_network
from patrol_models.importing.networks.snapping import Snap, snap
from patrol_models.importing.networks.times import travel_times
from patrol_models.importing.options import ImportKeywords, ImportOptions
from patrol_models.importing.summary import ImportSummary, median_edge_time, reach
from patrol_models.importing.tables.table import Table
from patrol_models.importing.targets import SiteTarget, read_targets

FAR_SNAP_METRES = 50.0
# Where the unit is unknown, a snap is far at this share of the network's size.
FAR_SNAP_SHARE = 0.05
# A target this close to the vertex of the same id is that vertex.
ROUNDING_METRES = 2.0
ROUNDING_SHARE = 0.01
# Targets that all lie this many network sizes away are in another coordinate system.
ELSEWHERE_SIZES = 100
UNWATCHED_SIGNAL = "unwatched"


@keywords_of(ImportOptions, "The other keywords are the flags of ``patrol import``.")
def import_site(
    network: FilePath,
    targets: FilePath,
    *,
    signals: FilePath | None = None,
    sensors: FilePath | None = None,
    on_summary: Callable[[ImportSummary], object] | None = None,
    **options: Unpack[ImportKeywords],
) -> Instance:
    """Make an instance from the files of a network, its targets, and its signals or sensors.

    ``on_summary=print`` shows what was read.
    """
    for name in options:
        as_choice(name, "option", (field.name for field in fields(ImportOptions)))
    chosen = ImportOptions(**options)
    if signals is not None and sensors is not None:
        raise InputError("--signals and --sensors each set the alarm system; give one")
    ways = read_network(network, chosen)
    with naming(network):
        ground = Ground(
            ways.vertices.values(), ways.crs, chosen.metres_per_unit() or ways.metres_per_coordinate
        )
        times = travel_times(ways, ground, chosen)
    tables: dict[str, Table] = {}
    with naming(targets):
        items, tables["targets"] = read_targets(targets, ways, times.unit, chosen)
        snaps = _snaps(items, ways, ground, chosen)
    with naming(network):
        graph = assemble(ways, times.values, {i.target.id: i.vertex or snaps[i.target.id] for i in items})
        posts = [_post(name, graph, ways, items) for name in chosen.posts]
    alarms: list[Signal] = []
    with naming(signals or sensors or targets):
        if signals is not None:
            alarms, tables["signals"] = read_signals(signals, items, chosen)
        elif sensors is not None:
            alarms, tables["sensors"] = read_sensors(sensors, items, ways, ground, chosen)
        watched, alarms, unwatched = _settle_unwatched(
            [i.target for i in items], alarms, chosen.keep_unwatched
        )
        instance = Instance(
            graph.edges,
            watched,
            alarms,
            vertices=graph.vertices,
            candidate_posts=posts or None,
            directed=graph.directed,
            name=chosen.name or os.fsencode(Path(network).stem).decode(errors="replace").strip(),
            time_unit=times.unit,
            crs=ways.crs,
        )
    far = _far_snaps(snaps, ground, chosen)
    pieces, unreachable = reach(instance)
    if unreachable:
        origin = "any of the posts in time" if posts else "the main part of the network"
        warn(f"targets that cannot be reached from {origin}: {some_of(unreachable)}")
    if on_summary is not None:
        deadlines = [target.deadline for target in instance.targets]
        summary = ImportSummary(
            network_format=ways.format,
            vertices=len(instance.vertices),
            edges=len(instance.edges),
            directed=instance.directed,
            pieces=pieces,
            crs=instance.crs,
            times=times.origin,
            time_unit=times.unit,
            median_edge_time=median_edge_time(instance),
            targets=len(instance.targets),
            deadlines=(min(deadlines), max(deadlines)),
            signals=len(instance.signals),
            columns={kind: table.roles for kind, table in tables.items()},
            ignored_columns={kind: table.ignored() for kind, table in tables.items()},
            distance_unit=ground.unit,
            snaps={name: found.distance for name, found in snaps.items()},
            far_snaps=tuple(far),
            unreachable=tuple(unreachable),
            unwatched=tuple(unwatched),
        )
        on_summary(summary)
    return instance


def _snaps(
    items: Sequence[SiteTarget], network: Network, ground: Ground, options: ImportOptions
) -> dict[str, Snap]:
    points = {i.target.id: i.place.point for i in items if i.vertex is None and i.place.point}
    if not points:
        return {}
    snaps = dict(zip(points, snap(list(points.values()), network, ground, options.snap_to), strict=True))
    for name, point in points.items():
        # A table made from the network lists vertices with their own, perhaps rounded, coordinates.
        if namesake := network.vertices.get(name):
            distance = float(ground.distances([point], [namesake])[0])
            if distance <= ROUNDING_SHARE * ground.size and (
                distance <= ROUNDING_METRES or not ground.metric
            ):
                snaps[name] = Snap(namesake, distance, name)
    nearest = min(found.distance for found in snaps.values())
    if nearest > max(ELSEWHERE_SIZES * ground.size, options.far_snap or 0):
        (x, y), (near_x, near_y) = next(iter(points.values())), ground.points[0]
        raise InputError(
            f"its points, such as ({x:.8g}, {y:.8g}), are nowhere near the network, at ({near_x:.8g}, "
            f"{near_y:.8g}); check that x and y are not swapped, or give their system with --points-crs"
        )
    return snaps


def _far_snaps(snaps: Mapping[str, Snap], ground: Ground, options: ImportOptions) -> list[str]:
    if not snaps:
        return []
    limit = options.far_snap
    if limit is None:
        limit = FAR_SNAP_METRES if ground.metric else FAR_SNAP_SHARE * ground.size
    far = sorted((name for name in snaps if snaps[name].distance > limit), key=lambda n: -snaps[n].distance)
    if far:
        warn(
            f"targets far from the network, by up to {snaps[far[0]].distance:,.1f} {ground.unit}: "
            f"{some_of(far)}; that stretch takes no time in the game, "
            "so check the position or shorten the deadline"
        )
    return far


def _post(name: str, graph: Graph, network: Network, items: Sequence[SiteTarget]) -> str:
    if any(item.target.id == name for item in items):
        return name
    if (vertex := network.vertex_named(name)) is None:
        raise InputError(f"post {network.unknown_vertex(name)}; give --post a vertex or a target")
    return graph.names[vertex]


def _settle_unwatched(
    targets: list[Target], signals: list[Signal], keep: bool
) -> tuple[list[Target], list[Signal], list[str]]:
    """Every target of a game raises some signal, so the others leave it or get a signal of their own."""
    watched = {name for signal in signals for name, chance in signal.targets.items() if chance > 0}
    unwatched = [target for target in targets if signals and target.id not in watched]
    ids = [target.id for target in unwatched]
    if not unwatched:
        return targets, signals, ids
    if keep:
        name = UNWATCHED_SIGNAL
        while any(signal.id == name for signal in signals):
            name += "'"
        return targets, [*signals, Signal(name, ids if signals[0].is_list else dict.fromkeys(ids, 1))], ids
    if not watched:
        raise InputError("every probability is 0; put at least one target under a signal")
    warn(
        f"unwatched targets are left out of the game: {some_of(ids)}; the loss will ignore an attack there, "
        f"worth up to {max(target.value for target in unwatched):g}; --keep-unwatched keeps them"
    )
    if not signals[0].is_list:
        signals = [Signal(s.id, {t: p for t, p in s.targets.items() if t in watched}) for s in signals]
    return [target for target in targets if target.id in watched], signals, ids
