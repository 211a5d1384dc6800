"""How many receivers one call of the tracer can take."""

from contextlib import suppress
from pathlib import Path

from beamtrail.errors import BeamtrailError

MOST_RECEIVERS = 100
LIMIT_BYTES = 4e9
SCENE_BYTES = 0.8e9  # Python, the tracer and a city
BATCH_BYTES = 1.5e9  # a larger call is no quicker
BYTES_A_CANDIDATE = 48  # Sionna RT holds one for each ray, interaction and receiver; measured: 35 to 42
_CONTROL_GROUP = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def receivers_a_call(rays: int, depth: int) -> int:
    """Refuses so many rays that a single receiver would not fit."""
    each = BYTES_A_CANDIDATE * rays * max(depth, 1)
    allowed = min(LIMIT_BYTES, machine_bytes())
    room = max(allowed - SCENE_BYTES, allowed / 4)
    if each > room:
        whose = "tracing keeps within" if allowed == LIMIT_BYTES else "this machine has"
        raise BeamtrailError(
            f"rays={rays} at depth={depth} needs about {(each + SCENE_BYTES) / 1e9:.1f} GB of memory for a "
            f"single point, and {whose} {allowed / 1e9:.2g} GB; use at most rays={int(rays * room / each)}"
        )
    return int(max(min(min(BATCH_BYTES, room) // each, MOST_RECEIVERS), 1))


def machine_bytes() -> float:
    """The memory that is free, or that a container allows; infinite where the system does not say."""
    limits = [float("inf")]
    with suppress(OSError, ValueError, IndexError):
        free = Path("/proc/meminfo").read_text(encoding="ascii").partition("MemAvailable:")[2]
        limits.append(1024 * float(free.split()[0]) + SCENE_BYTES)
    for name in _CONTROL_GROUP:
        with suppress(OSError, ValueError):
            limits.append(float(Path(name).read_text(encoding="ascii")))
    return min(limits)
