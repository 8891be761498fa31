"""A CPU device for each core, without any change to JAX's own devices."""

import functools
import math
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import jax

CGROUP = Path("/sys/fs/cgroup")
QUOTA_FILES = (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"])
"""A container's CPU time and the period that it is granted for, in cgroup versions 2 and 1."""


def allowed_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for names in QUOTA_FILES:
        with suppress(OSError, ValueError):  # There is no such file, or the quota is "max".
            quota, period = map(int, " ".join((CGROUP / name).read_text() for name in names).split())
            if quota > 0:
                cores = min(cores, math.ceil(quota / period))
    return cores


def cpu_devices_are_chosen() -> bool:
    flags = os.environ.get("XLA_FLAGS", "")
    return jax.config.values["jax_num_cpu_devices"] > 0 or "xla_force_host_platform_device_count" in flags


@functools.cache
def _own_cpu_devices(count: int) -> list[Any]:
    """JAX fixes the number of its CPU devices when it starts, but a second client can have any number."""
    try:
        from jaxlib.xla_client import make_cpu_client

        client: Any = make_cpu_client(num_devices=count)
        return client.devices()
    except (ImportError, TypeError):  # JAX does not promise to keep that function.
        return jax.devices()


def usable_devices() -> list[Any]:
    """JAX's devices; or one for each core, where JAX has its single CPU device only because nobody chose."""
    devices = jax.devices()
    if len(devices) > 1 or devices[0].platform != "cpu" or cpu_devices_are_chosen() or allowed_cores() == 1:
        return devices
    return _own_cpu_devices(allowed_cores())
