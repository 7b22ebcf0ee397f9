"""The one function that Dask is asked to run.

It travels by value, and its arguments are bytes and futures. So the scheduler needs no introdet,
and a worker that lacks it, or has another version, can say so before it unpickles anything.
"""

from collections.abc import Callable

from introdet_engine.workers.dask.remote import VERSION


def launcher() -> Callable[..., object]:
    wanted = VERSION

    def launch(entry: str, *arguments: object) -> object:
        from importlib import import_module

        from distributed import get_worker

        try:
            remote = import_module("introdet_engine.workers.dask.remote")
        except ImportError as error:
            fault = f"cannot import introdet ({error})"
        else:
            if wanted == remote.VERSION:
                return getattr(remote, entry)(*arguments)
            fault = f"has introdet {remote.VERSION}"
        raise ImportError(
            f"the Dask worker at {get_worker().address} {fault}; "
            f"install introdet {wanted} on every worker"
        )

    return launch
