"""From a site's files to a game."""

import os
from collections.abc import Callable
from dataclasses import fields, replace
from pathlib import Path
from typing import Unpack

from patrol_models.basics.checks import as_choice
from patrol_models.basics.errors import InputError
from patrol_models.basics.keywords import keywords_of
from patrol_models.basics.text import naming
from patrol_models.game.instance import Instance
from patrol_models.game.parts import Sensor, Signal
from patrol_models.game.variations import with_rate
from patrol_models.importing.alarms import read_placed_sensors, read_signals, settle_unwatched
from patrol_models.importing.assembly import assemble
from patrol_models.importing.buildings import read_walls
from patrol_models.importing.false_alarms import RateReader
from patrol_models.importing.geometry.ground import Ground
from patrol_models.importing.geometry.sources import Source, is_path, label_of
from patrol_models.importing.networks.network import Network
from patrol_models.importing.networks.network_file import NetworkSource, read_network
from patrol_models.importing.networks.times import Times, travel_times
from patrol_models.importing.options import ImportKeywords, ImportOptions
from patrol_models.importing.placing import Placer
from patrol_models.importing.plans.building import Building
from patrol_models.importing.plans.choices import options_for
from patrol_models.importing.plans.placing import PlanPlacer
from patrol_models.importing.posts import read_posts
from patrol_models.importing.rate_columns import warn_of_misplaced_rates
from patrol_models.importing.reach import Reach
from patrol_models.importing.summary import ImportSummary, summary_of
from patrol_models.importing.table_summary import warn_of_idle_roles
from patrol_models.importing.tables.table import Table
from patrol_models.importing.targets import read_targets


@keywords_of(ImportOptions, "The other keywords are the flags of ``patrol import``.")
def import_site(
    network: NetworkSource,
    targets: Source,
    *,
    signals: Source | None = None,
    sensors: Source | None = None,
    nodes: Source | None = None,
    post_table: Source | None = None,
    on_summary: Callable[[ImportSummary], object] | None = None,
    **options: Unpack[ImportKeywords],
) -> Instance:
    """Make an instance from a network, its targets, and its signals or sensors.

    Each is a path, a DataFrame or a GeoDataFrame; the network may also be a networkx graph. ``nodes`` gives
    the positions of an edge list's vertices, and ``post_table`` the candidate posts.
    ``on_summary=print`` shows what was read.
    """
    for name in options:
        as_choice(name, "option", (field.name for field in fields(ImportOptions)))
    chosen = options_for(network, options)
    if signals is not None and sensors is not None:
        raise InputError("--signals and --sensors each set the alarm system; give one")
    if chosen.overlap == "all" and sensors is None:
        raise InputError("--overlap says how sensors fire; give them with --sensors")
    if chosen.view is not None and sensors is None:
        raise InputError("--view is the field of view of sensors; give them with --sensors")
    ways, label = read_network(network, chosen, nodes), label_of(network, "network")
    with naming(label):
        ground = Ground(ways.points, ways.crs, chosen.metres_per_unit() or ways.metres_per_coordinate)
        times = travel_times(ways, ground, chosen)
    if chosen.walls is not None:
        ways.walls = [*ways.walls, *read_walls(chosen.walls, ground, chosen, network)]
    tables: dict[str, Table | None] = {"network": ways.attributes, "nodes": ways.nodes}
    placer = PlanPlacer(ways, ground, chosen) if isinstance(ways, Building) else Placer(ways, ground, chosen)
    with naming(label_of(targets, "targets")):
        items, table = read_targets(targets, ways, times.unit, chosen)
        tables["targets"] = table
        warn_of_misplaced_rates(table)
        spots = placer.spots([item.place for item in items], "target")
    times = _with_new_links(times, ways, ground, chosen)
    posts = read_posts(post_table, placer, spots, times.lengths)
    times = _with_new_links(times, ways, ground, chosen)
    tables["posts"] = posts.table
    with naming(label):
        graph = assemble(ways, ground, times.values, spots | posts.spots)
    rates = RateReader(chosen, times.unit, max(item.target.deadline for item in items))
    alarms, placed = list[Signal](), list[Sensor]()
    kind, source = ("signals", signals) if signals is not None else ("sensors", sensors)
    with naming(label_of(targets, "targets") if source is None else label_of(source, kind)):
        if signals is not None:
            alarms, tables["signals"] = read_signals(signals, items, rates, chosen)
        elif sensors is not None:
            placed, alarms, tables["sensors"] = read_placed_sensors(
                sensors, items, spots, ways, ground, rates, chosen
            )
        watched, alarms, unwatched = settle_unwatched([i.target for i in items], alarms, chosen)
        stem = os.fsencode(Path(label).stem).decode(errors="replace").strip() if is_path(network) else ""
        instance = Instance(
            graph.edges,
            watched,
            alarms,
            vertices=graph.vertices,
            candidate_posts=posts.ids(graph.names),
            directed=graph.directed,
            name=chosen.name or stem,
            time_unit=times.unit,
            crs=ways.crs,
            walls=ways.walls,
            backdrops=ways.backdrops,
            sensors=placed if chosen.overlap == "all" or ways.walls else (),
            travel_spread=float(chosen.travel_spread or 0),
        )
    if source is None:
        instance = with_rate(instance, rates.default)
    read = {kind: table for kind, table in tables.items() if table is not None}
    warn_of_idle_roles(chosen.columns, read.values())
    reach = Reach.of(instance)
    reach.warn(placer.cut_off)
    if isinstance(ways, Building) and options.get("speed") is None:
        times = replace(times, origin=f"{times.origin}, a walk (--speed sets another)")
    if on_summary is not None:
        on_summary(summary_of(instance, placer, times, spots, read, reach, unwatched))
    return instance


def _with_new_links(times: Times, network: Network, ground: Ground, options: ImportOptions) -> Times:
    """Places inside areas bring links of their own."""
    if not (links := network.links[len(times.values) :]):
        return times
    more = travel_times(replace(network, links=links), ground, options)
    lengths = None if times.lengths is None else [*times.lengths, *(more.lengths or ())]
    return replace(times, values=times.values + more.values, lengths=lengths)
