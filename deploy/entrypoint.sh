#!/bin/sh
# Gives numba the kernels that the image holds for this processor, then runs the command.
# numba keys its cache by processor model, so they are built for levels that many models share.
# On any other processor the server compiles its own as it starts.
set -eu

for level in x86-64-v4 x86-64-v3; do
    case "$(ld.so --help)" in *"$level (supported"*)
        export NUMBA_CPU_NAME="${NUMBA_CPU_NAME:-$level}" NUMBA_CPU_FEATURES="" ;;
    esac
done

# numba reads no cache that it cannot write to.
if ! mkdir -p "$NUMBA_CACHE_DIR"; then
    echo "fesmc needs a writable /tmp. With --read-only, add --tmpfs /tmp." >&2
    exit 1
fi
echo > "$FESMC_HEALTH_FILE"  # takes its place before the kernels can fill /tmp
if [ -d /opt/fesmc/kernels ]; then
    cp -R /opt/fesmc/kernels/. "$NUMBA_CACHE_DIR" || echo "fesmc will compile what /tmp has no room for." >&2
fi
exec "$@"
