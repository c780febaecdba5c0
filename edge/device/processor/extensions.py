"""Instructions that Unicorn lacks: those of Armv8.1-M, and of RISC-V's newer extensions.

It stops at some and takes others for something else, so they are looked for in all that has run.
"""

from collections.abc import Iterator

from edge.device.processor.toolchain import Cpu

# On each line a mask, and then what is left under it of each instruction. The first match counts.
_ARM = """
    fff0f000 csel=ea508000 csinc=ea509000 csinv=ea50a000 csneg=ea50b000
    fff1813f lsll=ea50010f lsrl=ea50011f asrl=ea50012f
    fff101ff lsll=ea50010d asrl=ea50012d
    fff0ffff dls=f040e001
    fff0f001 wls=f040c001
    fffff001 le=f00fc001 le=f02fc001 letp=f01fc001
    ffc0ffff dlstp=f000e001
    ffc0f001 wlstp=f000c001
    ff910f5f vdup=ee800b10
    fff0000d MVE=ea50000d
    ec000e00 MVE=ec000e00
    ef000000 MVE=ef000000
"""
_RISCV = """
    fff0707f clz=60001013 ctz=60101013 cpop=60201013 sext.b=60401013 sext.h=60501013
    fff0707f zext.h=08004033 orc.b=28705013 rev8=69805013
    fe00707f sh1add=20002033 sh2add=20004033 sh3add=20006033 andn=40007033 orn=40006033
    fe00707f xnor=40004033 min=0a004033 minu=0a005033 max=0a006033 maxu=0a007033 rol=60001033
    fe00707f ror=60005033 rori=60005013 bclr=48001033 bclri=48001013 bext=48005033 bexti=48005013
    fe00707f binv=68001033 binvi=68001013 bset=28001033 bseti=28001013 pack=08004033
    fe00707f packh=08007033 czero.eqz=0e005033 czero.nez=0e007033
    fc7f c.zext.b=9c61 c.sext.b=9c65 c.zext.h=9c69 c.sext.h=9c6d c.not=9c75
    fc63 c.mul=9c41 cm.mvsa01=ac22 cm.mva01s=ac62
    fc43 c.lhu=8400 c.lh=8440 c.sh=8c00
    ff03 cm.push=b802 cm.pop=ba02 cm.popretz=bc02 cm.popret=be02
    fc03 c.lbu=8000 c.sb=8800 cm.jt=a002
"""
UNDEFINED = {0x0000, 0xFFFF, 0xC0001073, 0xFFFFFFFF, *range(0xDE00, 0xDF00)}
"""On every processor, whatever its extensions."""


def encodings(cpu: Cpu, code: bytes) -> Iterator[int]:
    """Each instruction as its manual writes it. The first half tells if there is a second."""
    halves = (int.from_bytes(code[at : at + 2], "little") for at in range(0, len(code), 2))
    for first in halves:
        if cpu.is_arm:
            yield first << 16 | next(halves, 0) if first >= 0xE800 else first
        else:
            yield first | next(halves, 0) << 16 if first & 3 == 3 else first


def lacking_name(cpu: Cpu, encoding: int) -> str | None:
    for mask, *known in map(str.split, (_ARM if cpu.is_arm else _RISCV).strip().splitlines()):
        for name, value in (each.split("=") for each in known):
            if encoding & int(mask, 16) == int(value, 16):
                return name
    return None
