"""The image's health check. It fails unless the server in this container answers /health."""

import os
from http.client import HTTPConnection

prefix = f"/{os.environ.get('FESMC_PREFIX', '').strip('/')}".rstrip("/")
ports = os.environ.get("FESMC_PORT", ""), os.environ.get("PORT", ""), "5006"
connection = HTTPConnection("127.0.0.1", int(next(filter(str.isdecimal, ports))), timeout=8)
connection.request("GET", f"{prefix}/health")
raise SystemExit(connection.getresponse().status != 200)
