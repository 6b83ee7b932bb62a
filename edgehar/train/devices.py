"""Where training runs, and in what precision."""

from collections.abc import Iterator
from contextlib import contextmanager

import torch

from edgehar.base.errors import EdgeharError


def choose_device(name: str) -> torch.device:
    """`auto` takes CUDA, then Apple's MPS, then the CPU."""
    counts = {"cuda": torch.cuda.device_count(), "mps": int(torch.backends.mps.is_available()), "cpu": 1}
    if name == "auto":
        return torch.device(next(kind for kind, count in counts.items() if count))
    kind, _, index = name.partition(":")
    if int(index or 0) >= counts[kind]:
        raise EdgeharError(
            f"torch finds no device {name} on this computer. Leave out --device, or choose cpu."
        )
    return torch.device(kind, int(index)) if index else torch.device(kind)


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
        has_it = torch.amp.is_autocast_available("mps") and torch.backends.mps.is_macos_or_newer(14, 0)
        return torch.bfloat16 if has_it else None
    return None
