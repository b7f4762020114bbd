"""Work that computes in the background, shared fairly. Nothing here knows about Panel or the page.

The rest of the app uses `request`, `sweep`, `executor` and `leave`, which `host.Host` describes.
"""

from fesmc.app.capacity import limits
from fesmc.app.runs import turns
from fesmc.app.runs.history import History
from fesmc.app.runs.host import Host
from fesmc.app.runs.run import Job, Run
from fesmc.app.runs.tasks import Sweeping

_host = Host(limits.current(), turns.local())
request, sweep, executor, leave = _host.request, _host.sweep, _host.executor, _host.leave
use_cluster, stop = _host.use_cluster, _host.stop

__all__ = ["History", "Job", "Run", "Sweeping"]
