"""Run a study: do the runs that its folder lacks, and keep the tables up to date."""

import os
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from patrol_models.basics.checks import as_count
from patrol_models.basics.errors import InputError, suggestion, warn
from patrol_models.basics.text import FilePath, naming
from patrol_models.experiments.comparison import compared_rows
from patrol_models.experiments.executors import (
    LOST_WITH_WORKER,
    Executor,
    Outcome,
    cluster_executor,
    local_executor,
)
from patrol_models.experiments.journal import JOURNAL, PLOTS, RESULTS, SUMMARY, Journal, open_journal
from patrol_models.experiments.rows import FAILURES, Row, study_columns
from patrol_models.experiments.study import Study, StudyRun, load_study
from patrol_models.experiments.tables import write_tables

# While runs go on, the tables are written this often, or less if that would take over 2% of the time.
REFRESH_SECONDS = 2.0


@dataclass(frozen=True, repr=False)
class StudyResult:
    """``rows`` are those of results.csv, and ``resumed`` of them were in the folder already."""

    rows: tuple[Mapping[str, Any], ...]
    resumed: int
    contradictions: tuple[str, ...]
    files: tuple[Path, ...]

    def __repr__(self) -> str:
        return f"<StudyResult: {len(self.rows)} runs, {len(self.contradictions)} contradictions>"


def run_study(
    study: FilePath,
    folder: FilePath,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    on_progress: Callable[[int, int], object] | None = None,
) -> StudyResult:
    """Do the runs of a study file, or of a bundled study, that ``folder`` does not hold yet.

    ``workers`` runs go on at once: by default one, or as many as the Dask cluster at ``scheduler`` takes.
    ``on_progress`` is given the numbers of ended runs and of all runs, at the start and after each run.
    A run that fails is a row, and contradictions are returned, not raised. See docs/how-to/studies.md.
    """
    if workers is not None:
        as_count(workers, "the number of workers", 1)
    if not os.fspath(folder):
        raise InputError("the study's folder has an empty name; give one")
    plan, folder = load_study(study), Path(folder)
    with naming(study):
        _check_plots(plan)
    with open_journal(folder) as journal:
        _set_aside_outdated(plan, journal, folder)
        waiting = [run for key, run in plan.runs.items() if key not in journal.outcomes]
        resumed = len(plan.runs) - len(waiting)
        report = on_progress or (lambda *_: None)
        try:
            if waiting:
                place = (
                    local_executor(workers or 1)
                    if scheduler is None
                    else cluster_executor(scheduler, workers)
                )
                with place as executor:
                    report(resumed, len(plan.runs))
                    for ended in _work(plan, waiting, executor, journal, folder):
                        report(resumed + ended, len(plan.runs))
        finally:
            rows, contradictions = _save(plan, journal, folder)
        plots = _draw(plan, rows, folder / PLOTS)
    if failed := [row for row in rows if row["status"] in FAILURES]:
        warn(
            f"{len(failed)} of {len(rows)} runs gave no answer; see 'status' and 'message' in "
            f"{folder / RESULTS} (the first: {failed[0]['message']})"
        )
    files = (folder / RESULTS, folder / SUMMARY, *plots)
    return StudyResult(tuple(rows), resumed, tuple(contradictions), files)


def _check_plots(study: Study) -> None:
    columns = study_columns(study)
    for plot in study.plots:
        for name in (plot.x, plot.y, plot.lines, plot.panels):
            if name is not None and name not in columns:
                raise InputError(
                    f"the plot {plot.name!r} names the unknown column {name!r}{suggestion(name, columns)}; "
                    f"use a column of {RESULTS}"
                )


def _set_aside_outdated(study: Study, journal: Journal, folder: Path) -> None:
    if others := len(journal.outcomes.keys() - study.runs.keys()):
        warn(
            f"{folder}: the study does not ask for {others} of the runs in this folder; "
            f"they stay in {JOURNAL}, and are left out of the tables"
        )
    for key, outcome in list(journal.outcomes.items()):
        old_limit = outcome.get("memory_limit_mb")
        raised = old_limit is not None and (study.memory_limit_mb or float("inf")) > old_limit
        if (outcome["status"] == "out_of_memory" and raised) or outcome.get("message") == LOST_WITH_WORKER:
            del journal.outcomes[key]


def _work(
    study: Study, runs: list[StudyRun], executor: Executor, journal: Journal, folder: Path
) -> Iterator[int]:
    """Do the runs, and yield how many have ended. Only this thread writes to the folder."""
    # A game's runs follow one another, so each game is made once.
    document = lru_cache(maxsize=1)(lambda make: make().to_dict())
    waiting = runs[::-1]
    going: dict[Future[Outcome], StudyRun] = {}
    ended, saved, refresh_due = 0, -1, 0.0
    while waiting or going:
        for _ in range(min(len(waiting), executor.capacity() - len(going))):
            run = waiting.pop()
            task = {"instance": document(run.game.make), "memory_limit_mb": study.memory_limit_mb}
            task |= {"profiles": run.setting.portable_profiles, "names_solver": run.setting.names_solver}
            going[executor.submit(run.request() | task)] = run
        if saved < ended and (began := time.monotonic()) > refresh_due:
            # A spreadsheet that holds the file open must not stop the study.
            with suppress(InputError):
                _save(study, journal, folder)
            saved, refresh_due = ended, began + max(REFRESH_SECONDS, 50 * (time.monotonic() - began))
        wait(going, timeout=0.5, return_when=FIRST_COMPLETED)
        # Answers are saved before an error can stop the study.
        for future in sorted(filter(Future.done, going), key=_is_error):
            run = going.pop(future)
            if (outcome := executor.outcome(future)) is None:
                waiting.append(run)
                continue
            journal.add(run.request(), outcome)
            ended += 1
            yield ended


def _is_error(future: Future[Outcome]) -> bool:
    return future.cancelled() or future.exception() is not None


def _save(study: Study, journal: Journal, folder: Path) -> tuple[list[Row], list[str]]:
    rows, contradictions = compared_rows(study, journal.outcomes)
    blank = dict.fromkeys([*study_columns(study), *(name for row in rows for name in row)])
    rows = [blank | row for row in rows]
    write_tables(folder, list(blank), rows)
    return rows, contradictions


def _draw(study: Study, rows: list[Row], folder: Path) -> list[Path]:
    if find_spec("matplotlib") is None:
        warn("no plots are drawn without matplotlib; run pip install 'patrol-models[plot]', then this again")
        return []
    from patrol_models.experiments.plots import draw_plots

    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be made ({error.strerror}); move it away, and run again"
        ) from None
    return draw_plots(folder, rows, study.plots)
