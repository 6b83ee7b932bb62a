"""Finding the GPUs that work, and giving each to one worker."""

import importlib.util
import os
import socket
import warnings
from collections.abc import Collection, Sequence
from functools import cache


@cache
def fault_of(device: str) -> str | None:
    """Why a step of training fails on a device such as `cuda:0`, or None if it works.

    torch also counts cards that the driver, or its own build, cannot run.
    """
    import torch

    try:
        with warnings.catch_warnings(), torch.enable_grad():
            warnings.simplefilter("ignore")  # they say at length what the error says
            weights = torch.ones(2, 2, 2, device=device, requires_grad=True)
            loss = (torch.conv1d(weights, weights)[..., 0] @ weights[0]).sum()
            torch.autograd.grad(loss, weights)[0].cpu()
    except (RuntimeError, AssertionError, OSError) as error:  # a build without CUDA asserts
        return str(error).strip().partition("\n")[0] or type(error).__name__
    return None


def visible_gpus() -> list[str]:
    """Those that work, by names that are the same for every process of a machine."""
    return [name for number, name in enumerate(_counted()) if not fault_of(f"cuda:{number}")]


def _counted() -> list[str]:
    """In torch's order."""
    if not importlib.util.find_spec("torch"):
        return []
    import torch

    count = torch.cuda.device_count()
    listed = os.environ.get("CUDA_VISIBLE_DEVICES")
    numbers = listed.split(",")[:count] if listed else map(str, range(count))
    return [f"{socket.gethostname()}/{number.strip()}" for number in numbers]


def free_gpu(visible: Sequence[str], taken: Collection[str | None]) -> str | None:
    return next((name for name in visible if name not in taken), None)


def use_gpu(name: str) -> None:
    """Make it the GPU that `cuda` means in this thread."""
    import torch

    torch.cuda.set_device(_counted().index(name))
