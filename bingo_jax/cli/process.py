"""What a command may do and a library may not: claim JAX's devices, the signals and other hosts."""

import signal
import threading
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType

import jax

from bingo_jax.engine.cores import allowed_cores, cpu_devices_are_chosen
from bingo_jax.engine.devices import on_any_host
from bingo_jax.errors import InputError


def configure_jax() -> None:
    """A CPU device for each core, which other hosts can see too."""
    if not cpu_devices_are_chosen():
        with suppress(RuntimeError):  # JAX is running already, in a program that has made its own choices.
            jax.config.update("jax_num_cpu_devices", allowed_cores())


def join_hosts(options: Namespace) -> None:
    given = [value is not None for value in (options.coordinator, options.processes, options.process_id)]
    if any(given) and not (all(given) and options.distributed):
        raise InputError("Give --distributed, --coordinator, --processes and --process-id together.")
    if not options.distributed:
        return
    jax.config.update("jax_cpu_collectives_implementation", "gloo")
    if not any(given):
        try:
            jax.distributed.initialize()
            return
        except ValueError:
            raise InputError(
                "--distributed found no cluster. Start the command with srun, or give --coordinator, "
                "--processes and --process-id."
            ) from None
    host, _, port = options.coordinator.rpartition(":")
    if not (host and port.isdecimal() and 0 < int(port) < 2**16):
        raise InputError(f"--coordinator is {options.coordinator!r}. Give HOST:PORT, such as node1:7654.")
    if not 0 <= options.process_id < options.processes:
        raise InputError(f"--process-id is {options.process_id}. Count from 0, and stay below --processes.")
    # A run on one machine has no reason to listen to the network.
    is_loopback = host in ("localhost", "[::1]") or host.startswith("127.")
    jax.distributed.initialize(
        options.coordinator,
        options.processes,
        options.process_id,
        cluster_detection_method="deactivate",
        coordinator_bind_address=options.coordinator if is_loopback else None,
    )


@contextmanager
def refusing_together() -> Iterator[None]:
    """Bad input on any host stops all hosts, or the others would wait for it for ever."""
    try:
        yield
    except (InputError, OSError):
        on_any_host(True)
        raise
    if on_any_host(False)[0]:
        raise InputError("Another process refused this run. Its message says why.")


@contextmanager
def termination_as_interrupt() -> Iterator[list[int]]:
    """SIGTERM acts as Ctrl-C inside the block. Yields a list that holds it once it has come."""
    received: list[int] = []

    def forward(number: int, frame: FrameType | None) -> None:
        # Schedulers may send it twice, and a second Ctrl-C would give up the samples.
        if not received:
            received.append(number)
            interrupt = signal.getsignal(signal.SIGINT)
            (interrupt if callable(interrupt) else signal.default_int_handler)(signal.SIGINT, frame)

    if threading.current_thread() is not threading.main_thread():
        yield received
        return
    previous = signal.signal(signal.SIGTERM, forward)
    try:
        yield received
    except KeyboardInterrupt:
        if not received:
            raise
        raise SystemExit(128 + signal.SIGTERM) from None
    finally:
        signal.signal(signal.SIGTERM, previous or signal.SIG_DFL)
