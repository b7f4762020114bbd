# docker build -t fesmc . && docker run -p 5006:5006 --read-only --tmpfs /tmp fesmc
# The pins in constraints.txt hold on Python 3.11. docs/reference/server.md describes the variables.
ARG BASE=python:3.11-slim-bookworm

FROM ${BASE} AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY engine engine
COPY data data
COPY app app
RUN python3 -m venv /opt/fesmc \
    && /opt/fesmc/bin/pip install --no-cache-dir --constraint constraints.txt ".[dask]"

FROM ${BASE}
COPY --from=build /opt/fesmc /opt/fesmc
COPY deploy/entrypoint.sh /opt/fesmc/bin/entrypoint
ENV PATH=/opt/fesmc/bin:$PATH

# Kernels for processors with AVX2 and with AVX-512, as far as this machine can run them.
RUN for level in x86-64-v3 x86-64-v4; do \
        case "$(ld.so --help)" in *"$level (supported"*) \
            NUMBA_CPU_NAME="$level" NUMBA_CPU_FEATURES="" NUMBA_CACHE_DIR=/opt/fesmc/kernels \
            python -c "import fesmc.app.hosting.server as server; server.warm_up()" || exit;; \
        esac; \
    done

# The last two keep many threads from multiplying idle memory and each other.
ENV FESMC_ADDRESS=0.0.0.0 \
    FESMC_LIMITS=public \
    FESMC_HEALTH_FILE=/tmp/fesmc-health \
    HOME=/tmp \
    NUMBA_CACHE_DIR=/tmp/fesmc-kernels \
    PYTHONUNBUFFERED=1 \
    MALLOC_ARENA_MAX=2 \
    OPENBLAS_NUM_THREADS=1
WORKDIR /tmp
USER 10001:10001
EXPOSE 5006
COPY deploy/health.py /opt/fesmc/health.py
HEALTHCHECK --interval=30s --timeout=10s --start-period=120s \
    CMD ["python", "-I", "-S", "/opt/fesmc/health.py"]
ENTRYPOINT ["entrypoint"]
CMD ["fesmc", "serve"]
