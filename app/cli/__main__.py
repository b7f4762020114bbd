"""`python -m fesmc.app.cli`, for when `fesmc` is not on the PATH."""

from fesmc.app.cli import main

raise SystemExit(main())
