"""Compile every kernel into the cache: ``python -m patrol_models.kernels``."""

from contextlib import suppress

from filelock import FileLock

from patrol_models.kernels.anneal import anneal_routes
from patrol_models.kernels.chance_anneal import anneal_orders
from patrol_models.kernels.chance_bounds import count_stops, fill_completions
from patrol_models.kernels.chance_search import search_orders
from patrol_models.kernels.chances import fill_misses
from patrol_models.kernels.crossings import find_clear_lines
from patrol_models.kernels.depth_first import search_routes
from patrol_models.kernels.labels import extend_labels
from patrol_models.kernels.min_cut import weak_cuts
from patrol_models.kernels.rebuild import fill_plans, ruin_and_rebuild
from patrol_models.kernels.reorder import order_for_slack
from patrol_models.kernels.runtime import cache_folder
from patrol_models.kernels.shortest_paths import times_to_targets
from patrol_models.kernels.ticks import advance_states, count_visits, fill_table
from patrol_models.kernels.unions import best_unions, maximal_sets_from, undominated_rows
from patrol_models.kernels.walks import add_slopes, fill_unmet

KERNELS = (
    times_to_targets,
    fill_plans,
    ruin_and_rebuild,
    anneal_routes,
    extend_labels,
    search_routes,
    weak_cuts,
    best_unions,
    maximal_sets_from,
    undominated_rows,
    order_for_slack,
    fill_table,
    count_visits,
    advance_states,
    fill_unmet,
    add_slopes,
    fill_misses,
    anneal_orders,
    fill_completions,
    count_stops,
    search_orders,
    find_clear_lines,
)


def compile_all() -> bool:
    """Return whether the cache took them all."""
    with suppress(OSError), FileLock(cache_folder() / "lock"):
        for kernel in KERNELS:
            if not kernel.stamp.exists():
                kernel.load()
                if not kernel.cached:
                    return False
                kernel.stamp.touch()
        return True
    return False


if __name__ == "__main__" and not compile_all():
    raise SystemExit(f"error: the cache in {cache_folder()} could not be filled")
