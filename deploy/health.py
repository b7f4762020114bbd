"""The image's health check. It fails unless the server in this container answers /health."""

import os
from http.client import HTTPConnection

prefix = f"/{os.environ.get('FESMC_PREFIX', '').strip('/')}".rstrip("/")
connection = HTTPConnection("127.0.0.1", int(os.environ.get("FESMC_PORT") or 5006), timeout=8)
connection.request("GET", f"{prefix}/health")
raise SystemExit(connection.getresponse().status != 200)
