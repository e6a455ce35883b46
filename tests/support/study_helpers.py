"""What the tests of studies share."""

import csv
import json
import time
from contextlib import suppress

import psutil

# Exact branch and bound has far too many orders to try on this game, so only a limit ends it.
ENDLESS_GAME = 'family = "hard"\ntargets = 60\ndensity = 0.04\nstart = "0"\n'


def write_study(folder, text):
    path = folder / "study.toml"
    path.write_text(text, encoding="utf-8")
    return path


def seeds(count, targets=6):
    return (
        f'[[instances]]\nfamily = "hard"\ntargets = {targets}\nstart = "0"\n'
        f"seed = {{from = 1, to = {count}}}\n"
    )


def table(folder, name="results.csv"):
    with open(folder / name, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def journal_entries(folder):
    """The complete lines after the first."""
    with suppress(FileNotFoundError):
        return [json.loads(line) for line in (folder / "journal.jsonl").read_bytes().split(b"\n")[1:-1]]
    return []


def until(condition, seconds=300):
    """Wait for a true answer. The limit only keeps a broken test from hanging."""
    end = time.monotonic() + seconds
    while not (answer := condition()):
        assert time.monotonic() < end, "waited in vain"
        time.sleep(0.03)
    return answer


def run_processes(pid=None):
    """The processes that do runs for this one."""
    found = []
    for child in psutil.Process(pid).children():
        with suppress(psutil.Error):
            if any("experiments.worker" in word for word in child.cmdline()):
                found.append(child)
    return found


def wait_until_busy(process):
    before = process.cpu_times().user
    until(lambda: process.cpu_times().user > before + 0.3)


def all_ended(processes):
    def ended(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(ended, processes))
