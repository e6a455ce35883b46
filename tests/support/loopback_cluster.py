"""A Dask scheduler or worker on 127.0.0.1 with no dashboard: ``python loopback_cluster.py [SCHEDULER]``.

It prints its address once it is up, and ends when its standard input closes.
"""

import asyncio
import sys


def refuse_other_hosts(event, arguments):
    # Left to its defaults, Dask probes an outside address to learn its own.
    if event in ("socket.connect", "socket.bind") and isinstance(arguments[1], tuple):
        assert arguments[1][0] == "127.0.0.1", f"{event} to {arguments[1]}"


async def serve(scheduler=None):
    from distributed import Scheduler, Worker

    place = {"host": "127.0.0.1", "port": 0, "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    async with Worker(scheduler, nthreads=1, **place) if scheduler else Scheduler(**place) as node:
        print(node.address, flush=True)
        await asyncio.to_thread(sys.stdin.read)


if __name__ == "__main__":
    sys.addaudithook(refuse_other_hosts)
    asyncio.run(serve(*sys.argv[1:]))
