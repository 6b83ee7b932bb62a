"""Where training runs, and in what precision."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import torch

from edgehar.base.doubts import doubt
from edgehar.base.errors import EdgeharError
from edgehar.jobs.gpus import fault_of

_CURE = "Install a driver and a build of torch that suit the GPU"


def choose_device(name: str) -> torch.device:
    """`auto` takes the first that works: CUDA, then Apple's MPS, then the CPU."""
    counts = {"cuda": torch.cuda.device_count(), "mps": int(torch.backends.mps.is_available()), "cpu": 1}
    if name == "auto":
        return _first_that_works(counts["cuda"], bool(counts["mps"]))
    kind, _, index = name.partition(":")
    if int(index or 0) >= counts[kind]:
        raise EdgeharError(
            f"torch finds no device {name} on this computer. Leave out --device, or choose cpu."
        )
    device = torch.device(kind, int(index)) if index else torch.device(kind)
    if kind != "cpu" and (fault := fault_of(str(device))):
        raise EdgeharError(f"torch cannot use {name} ({fault}). {_CURE}, or give --device cpu.")
    return device


def _first_that_works(cards: int, has_mps: bool) -> torch.device:
    # Plain `cuda` is the card that this thread was given.
    names = ["cuda"] * bool(cards) + [f"cuda:{number}" for number in range(1, cards)] + ["mps"] * has_mps
    if working := next((name for name in names if not fault_of(name)), None):
        return torch.device(working)
    if names:
        doubt(f"torch cannot use {names[0]} ({fault_of(names[0])}), so this trains on the CPU. {_CURE}.")
    return torch.device("cpu")


@contextmanager
def torch_seeded(seed: int, device: torch.device | None) -> Iterator[None]:
    """Seed the generators of the CPU and of the device, and put both back afterwards.

    `torch.manual_seed` would also seed every other GPU, for good.
    """
    with ExitStack() as stack:
        stack.enter_context(torch.random.fork_rng(devices=[]))
        torch.default_generator.manual_seed(seed)
        if device and device.type == "cuda":
            stack.callback(torch.cuda.set_rng_state, torch.cuda.get_rng_state(device), device)
            with torch.cuda.device(device):
                torch.cuda.manual_seed(seed)
        elif device and device.type == "mps":
            stack.callback(torch.mps.set_rng_state, torch.mps.get_rng_state())
            torch.mps.manual_seed(seed)
        yield


@contextmanager
def one_thread() -> Iterator[None]:
    """How torch's sums round depends on its threads, so training takes one, wherever it runs.

    Steps this small also crawl on several threads as soon as another program wants a core.
    """
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


def half_precision(device: torch.device) -> torch.dtype | None:
    """bfloat16 on a GPU that has it. It has float32's range, so the loss needs no scaling."""
    if device.type == "cuda":
        return torch.bfloat16 if torch.cuda.get_device_capability(device)[0] >= 8 else None
    if device.type == "mps":
        has_it = torch.backends.mps.is_macos_or_newer(14, 0) and _casts_to_bfloat16(device)
        return torch.bfloat16 if has_it else None
    return None


def _casts_to_bfloat16(device: torch.device) -> bool:
    """On MPS, torch 2.4 has no autocast, and 2.5 warns and switches it off for bfloat16."""
    if not torch.amp.is_autocast_available(device.type):
        return False
    ones = torch.ones(2, 2, device=device)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with torch.autocast(device.type, torch.bfloat16):
            return (ones @ ones).dtype == torch.bfloat16
