"""What a compiler's standard helpers do, for a program whose own need a ROM or a peripheral."""

import re
from collections.abc import Callable
from functools import partial

from edge.common.errors import EdgeError
from edge.device.processor.emulator import Crash, Emulator, Handler
from edge.device.processor.machine import signed

_TRIAL_BYTES = (8, 1024)


def _copy(machine: Emulator, to: int, source: int, size: int, _: int) -> int:
    machine.write(to, machine.read(source, size))
    return to


def _fill(machine: Emulator, to: int, value: int, size: int, _: int = 0) -> int:
    machine.write(to, bytes([value % 256]) * len(machine.read(to, size)))
    return to


def _divide(top: int, bottom: int) -> int:
    """The quotient, rounded towards zero, and in the upper word the remainder."""
    quotient = abs(top) // abs(bottom) * (-1 if top * bottom < 0 else 1) if bottom else 0
    return quotient % 2**32 | top - quotient * bottom << 32


# By Arm's run-time ABI and by libgcc. A number of 64 bits comes as its low and its high word.
_HELPERS: dict[str, Callable[..., int]] = {
    "(__aeabi_)?mem(cpy|move)[48]?": _copy,
    "memset": _fill,
    "__aeabi_memset[48]?": lambda machine, to, size, value, _: _fill(machine, to, value, size),
    "__aeabi_memclr[48]?": lambda machine, to, size, *_: _fill(machine, to, 0, size),
    "__aeabi_uidiv(mod)?|__udivsi3": lambda _, a, b, *__: _divide(a, b),
    "__aeabi_idiv(mod)?|__divsi3": lambda _, a, b, *__: _divide(signed(a), signed(b)),
    "__umodsi3": lambda _, a, b, *__: _divide(a, b) >> 32,
    "__mulsi3": lambda _, a, b, *__: a * b,
    "__aeabi_lmul|__muldi3": lambda _, a, b, c, d: (a | b << 32) * (c | d << 32),
    "__aeabi_llsl|__ashldi3": lambda _, a, b, bits, __: (a | b << 32) << bits % 64,
    "__aeabi_llsr|__lshrdi3": lambda _, a, b, bits, __: (a | b << 32) >> bits % 64,
    "__aeabi_lasr|__ashrdi3": lambda _, a, b, bits, __: (a | signed(b) << 32) >> bits % 64,
}


def helper_named(name: str) -> Callable[..., int] | None:
    """A linker's --wrap puts another function in a helper's place."""
    plain = name.removeprefix("__wrap_")
    return next((does for names, does in _HELPERS.items() if re.fullmatch(names, plain)), None)


def _needs_stand_in(machine: Emulator, name: str) -> bool:
    to, source = machine.allocate(max(_TRIAL_BYTES)), machine.allocate(max(_TRIAL_BYTES))
    try:
        for size in _TRIAL_BYTES:
            machine.run(name, to, source if helper_named(name) is _copy else size, size, 0)
    except Crash as crash:
        return crash.left_the_image
    except EdgeError:  # an instruction that the emulator lacks
        return True
    finally:
        machine.reset()
    return False


def stand_in(machine: Emulator) -> list[str]:
    """Tries each of the image's helpers, and replaces those that cannot run here. Gives their
    names. Any other is left, so that its faults show."""
    addresses = machine.image.addresses
    names = [name for name in addresses if helper_named(name) and _needs_stand_in(machine, name)]
    handlers: dict[int, Handler] = {}
    for name in names:
        if does := helper_named(name):
            handlers[addresses[name] & ~1] = partial(does, machine)
    for address, handler in handlers.items():
        machine.replace(address, handler)
    return sorted({name.removeprefix("__wrap_") for name in names})
