"""Runs that compute in the background. Nothing here knows about Panel or the page.

The rest of the app uses only `request` and, of the run that it returns: `history`, `status`,
`error`, `done`, `result`, `want` and `release`.
"""

from fesmc.app.runs.history import History
from fesmc.app.runs.run import Job, Run, request

__all__ = ["History", "Job", "Run", "request"]
