"""A rough guess at a run's time and memory, on the devices that will run it."""

from dataclasses import dataclass

from jax.sharding import Mesh

from bingo_jax.engine.sizing import Size, device_memory, host_memory, memory_needed

CORE_OPERATIONS = 15e9
"""The floating-point operations a second that one CPU core sustains in a sweep."""
STEP_SECONDS, ACCELERATOR_BYTES = 50e-6, 200e9
"""An accelerator's time for one dependent step of several kernels, and the bytes a second that it builds.

Both are guesses from data sheets. benchmarks/accelerator.py prints the forecast beside the time that it measures.
"""
CPU_COMPILATION_SECONDS, ACCELERATOR_COMPILATION_SECONDS = 12, 30


@dataclass(frozen=True)
class Memory:
    place: str
    needed: float  # bytes
    available: float


@dataclass(frozen=True)
class Forecast:
    devices: str
    seconds: tuple[float, float]  # if the chains agree at the first check, and at the limit on sweeps
    measured: bool  # the rates behind the time come from runs on this kind of device
    memory: tuple[Memory, ...]


def describe(mesh: Mesh) -> str:
    return f"{mesh.size} × {mesh.devices.flat[0].device_kind}"


def forecast_run(size: Size, mesh: Mesh, fewest_sweeps: int, most_sweeps: int) -> Forecast:
    device, share = mesh.local_devices[0], size.chains / mesh.size
    memory = [Memory("this machine", memory_needed(size, mesh), host_memory())]
    if on_cpu := device.platform == "cpu":
        compilation, sweep = CPU_COMPILATION_SECONDS, share * size.sweep_operations / CORE_OPERATIONS
    else:
        compilation = ACCELERATOR_COMPILATION_SECONDS
        sweep = size.sweep_steps * STEP_SECONDS + share * size.sweep_bytes / ACCELERATOR_BYTES
        memory.append(Memory(f"each {device.device_kind}", size.device_bytes, device_memory(device)))
    seconds = compilation + fewest_sweeps * sweep, compilation + most_sweeps * sweep
    return Forecast(describe(mesh), seconds, on_cpu, tuple(memory))
