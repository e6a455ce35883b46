"""Run ``patrol`` commands, each in a process forked from this one, which has done the slow imports.

Each line of input is a JSON list of a folder, a file for all output, and the command's words.
The answer is a line with the exit code.
"""

import atexit
import gc
import json
import os
import sys
from importlib import import_module

import patrol_models as pm
from patrol_models.cli.app import main
from patrol_models.kernels.__main__ import KERNELS

LATE_IMPORTS = ("pyomo.environ", "networkx", "rich.table", "matplotlib.figure", "pydantic.type_adapter")


def warm_up():
    for name in pm.__all__:
        getattr(pm, name)
    for name in LATE_IMPORTS:
        import_module(name)
    for kernel in KERNELS:
        if not kernel.compiled and kernel.stamp.exists():
            kernel.load()
    gc.freeze()


def become_command(folder, output, *words):
    os.chdir(folder)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(os.open(output, os.O_WRONLY | os.O_CREAT | os.O_TRUNC), 1)
    os.dup2(1, 2)
    sys.argv[1:] = words
    try:
        main()
    except SystemExit as end:
        # Taking the interpreter apart would copy every page that it shares with the server.
        atexit._run_exitfuncs()
        sys.stdout.flush()
        os._exit(end.code)


if __name__ == "__main__":
    for line in sys.stdin:
        # On a new machine, the cache fills while commands run.
        warm_up()
        if not (child := os.fork()):
            become_command(*json.loads(line))
        print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
