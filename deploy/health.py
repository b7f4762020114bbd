"""The image's health check. It fails unless the server in this container answers /health."""

import os
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

address = Path(os.environ["FESMC_HEALTH_FILE"]).read_text()  # the server writes it as it starts
build_opener(ProxyHandler({})).open(address, timeout=8)
