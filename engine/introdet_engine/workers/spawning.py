"""The lock that keeps a fork of the host from coming in the middle of a worker's start.

Such a fork would hold open the very ends whose closing says that the worker has started, and that
it has died.
"""

import os
import threading

SPAWNING = threading.Lock()

if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=SPAWNING.acquire, after_in_parent=SPAWNING.release, after_in_child=SPAWNING.release
    )
