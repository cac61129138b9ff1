"""A Dask cluster on the loopback address, each member in a process that a test may kill."""

import asyncio
import logging
import multiprocessing
import signal
import sys

import dask
import distributed

# A member forked from a server that has imported Dask starts many times sooner than a new interpreter.
_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["distributed", "scipy.optimize"])
_LOCAL = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}


def _install(rotacon):
    if rotacon == "missing":
        sys.modules["rotacon"] = None
    elif rotacon == "old":
        import rotacon

        rotacon.__version__ = "0.0.1"
    elif rotacon == "other functions":
        from rotacon._batch import sweep

        del sweep._run_job


def _serve(kind, rotacon, options, pipe):
    async def serve():
        async with kind(**_LOCAL, **options) as member:
            asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, lambda: asyncio.ensure_future(member.close()))
            pipe.send(member.address)
            await member.finished()

    logging.disable()
    dask.config.set({"distributed.comm.timeouts.connect": "2s"})  # Dask asks a dead worker for results this long.
    _install(rotacon)
    asyncio.run(serve())


class Cluster:
    """`terminate()` shuts a member down cleanly. The scheduler has no rotacon, because it must need none."""

    def __init__(self, folder, rotacon="missing"):
        self._folder, self._members = str(folder), []
        self.scheduler = self._start(distributed.Scheduler, rotacon, port=0)
        self.address = self.scheduler.address

    def add_worker(self, rotacon="this", **options):
        options |= {"scheduler_ip": self.address, "nthreads": 1, "local_directory": self._folder}
        return self._start(distributed.Worker, rotacon, **options)

    def _start(self, kind, rotacon, **options):
        ours, theirs = _CONTEXT.Pipe()
        member = _CONTEXT.Process(target=_serve, args=(kind, rotacon, options, theirs), daemon=True)
        member.start()
        self._members.append(member)
        theirs.close()
        member.address = ours.recv()
        return member

    def close(self):
        for member in self._members:
            member.kill()
            member.join()
