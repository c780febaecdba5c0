"""A sound program is never called wrong for what the emulator lacks."""

import re
import subprocess

import pytest

import edge
from edge.device.processor.extensions import encodings, lacking_name
from edge.device.processor.image import Image
from edge.device.processor.toolchain import CPUS
from support.chips import MODEL
from support.cli import edge as command
from support.cli import refusal
from support.programs import GCC, IN_ROM_AND_HARDWARE, M0_WITH_WRAPS, M4, ZIG, changed, link

RISCV = [*ZIG, "-target", "riscv32-freestanding", "-O2"]


def test_helpers_in_a_rom_or_a_peripheral_are_stood_in_for_and_named(tmp_path):
    elf = link(tmp_path, M0_WITH_WRAPS, keep=True, more=IN_ROM_AND_HARDWARE)
    result = edge.verify(MODEL, elf=elf, case="restore")
    assert (result.passed, result.stand_ins) == (True, ["__aeabi_uidiv", "memcpy"])
    assert "stood in for __aeabi_uidiv, memcpy" in str(result)


def test_a_helper_that_runs_and_is_wrong_is_not_stood_in_for(tmp_path):
    wrong = IN_ROM_AND_HARDWARE.replace("(volatile unsigned *)0xD0000060", "(unsigned[5]){0}")
    elf = link(tmp_path, M0_WITH_WRAPS, more=wrong)
    assert command("verify", MODEL, "--elf", elf, "--case", "seizure").status == 1


@pytest.mark.parametrize(
    "body", ['__asm__("udf #0"); return 0;', "return __wrap___aeabi_uidiv(top, bottom) + 1;"]
)
def test_nor_is_one_that_crashes_by_itself(tmp_path, body):
    wrong = IN_ROM_AND_HARDWARE.replace("volatile unsigned *divider", f"{body} unsigned *divider")
    elf = link(tmp_path, [*M0_WITH_WRAPS, "-w"], more=wrong)
    assert command("verify", MODEL, "--elf", elf, "--case", "seizure").status == 1


def test_code_whose_base_register_the_start_up_sets_cannot_be_judged(tmp_path):
    flags = ("-fPIC", "-msingle-pic-base", "-mno-pic-data-is-text-relative")
    assert "That code may be right" in refusal(
        "verify", MODEL, "--elf", link(tmp_path, [*M4, *flags])
    )


def test_the_result_says_when_the_program_holds_another_rate(tmp_path):
    result = edge.verify(edge.adapt(MODEL, model_rate=125), elf=link(tmp_path, M4), case="seizure")
    assert "adapted to 250 Hz" in " ".join(result.to_dict()["caveats"])


def test_without_symbols_such_a_program_cannot_be_judged(tmp_path):
    elf = link(tmp_path, [*M0_WITH_WRAPS, "-s"], keep=True, more=IN_ROM_AND_HARDWARE)
    assert "That code may be right" in refusal("verify", MODEL, "--elf", elf)


@pytest.mark.long
@pytest.mark.parametrize(
    ("compiler", "words", "way_out"),
    [
        ([*GCC, "-mcpu=cortex-m55", "-O2"], "Armv8.1-M", "-mcpu=cortex-m33"),
        ([*RISCV, "-mcpu=generic_rv32+m+c+zba+zbb+zbs"], "B, Zba, Zbb, Zbs", "-march=rv32imc"),
        ([*RISCV, "-mcpu=generic_rv32+m+zca+zcb+zcmp"], "Zcb, Zcmp", "-march=rv32imc"),
    ],
)
def test_an_instruction_that_the_emulator_lacks_is_exit_2(tmp_path, compiler, words, way_out):
    message = refusal("verify", MODEL, "--elf", link(tmp_path, compiler))
    assert f"built for {words}, and the emulator lacks its instruction" in message
    assert "instruction 0x" not in message
    assert way_out in message


ARM = """
csel r0,r1,r2,eq; csinc r3,r4,r5,lt; csinv r0,r1,r2,ne; csneg r0,r1,r2,hi; lsll r0,r1,#3
lsrl r2,r3,#9; asrl r4,r5,#31; lsll r0,r1,r4; asrl r2,r3,r6; dls lr,r3; wls lr,r2,1f; 1: le lr,1b
dlstp.16 lr,r1; wlstp.8 lr,r4,2f; 2: letp lr,2b; vdup.32 q1,r2
"""
RV32 = """
clz a0,a1; ctz a0,a1; cpop a0,a1; sext.b t0,t1; sext.h t0,t1; zext.h t0,t1; orc.b a0,a1; rev8 a0,a1
sh1add a0,a1,a2; sh2add a0,a1,a2; sh3add a0,a1,a2; andn a0,a1,a2; orn a0,a1,a2; xnor a0,a1,a2
min a0,a1,a2; minu a0,a1,a2; max a0,a1,a2; maxu a0,a1,a2; rol a0,a1,a2; ror a0,a1,a2; rori a0,a1,3
bclr a0,a1,a2; bclri a0,a1,3; bext a0,a1,a2; bexti a0,a1,3; binv a0,a1,a2; binvi a0,a1,3
bset a0,a1,a2; bseti a0,a1,3; pack a0,a1,a2; packh a0,a1,a2; czero.eqz a0,a1,a2; czero.nez a0,a1,a2
c.zext.b a0; c.sext.b a1; c.zext.h a2; c.sext.h a3; c.not a4; c.mul a0,a1; cm.mvsa01 s0,s1
cm.mva01s s0,s1; c.lhu a0,2(a1); c.lh a0,0(a1); c.sh a0,2(a1); c.lbu a0,1(a1); c.sb a0,3(a1)
cm.push {ra,s0},-16; cm.pop {ra,s0},16; cm.popretz {ra},16; cm.popret {ra},16; cm.jt 3
"""


@pytest.mark.parametrize(
    ("cpu", "flags", "text"),
    [
        ("cortex-m33", "-target thumb-freestanding-eabi -mcpu=cortex_m55+mve", ARM),
        (
            "rv32imc",
            "-target riscv32-freestanding"
            " -mcpu=generic_rv32+m+zba+zbb+zbs+zbkb+zicond+zca+zcb+zcmp+zcmt+zicsr",
            RV32,
        ),
    ],
    ids=["Arm", "RISC-V"],
)
def test_the_names_are_those_of_an_assembler(tmp_path, cpu, flags, text):
    lines = [line.strip() for line in text.strip().replace("\n", ";").split(";")]
    (tmp_path / "a.s").write_text("\n".join([".global _start", "_start:", *lines, "end:\n"]))
    subprocess.run([*ZIG[:4], "-g", *flags.split(), "a.s", "-o", "a.elf"], cwd=tmp_path, check=True)
    image = Image((tmp_path / "a.elf").read_bytes())
    start, end = image.addresses["_start"] & ~1, image.addresses["end"]
    found = [
        lacking_name(CPUS[cpu], c) for c in encodings(CPUS[cpu], image.read(start, end - start))
    ]
    assert found == [re.search(r"[a-z]\w*(\.[a-z]\w*)*", line)[0] for line in lines]


def test_a_program_for_such_a_processor_can_still_be_wrong(tmp_path):
    elf = link(tmp_path, [*GCC, "-mcpu=cortex-m55", "-Os"])
    wrong = changed(elf, "edge_open_compiled", 0, lambda _: b"\x00\xde")
    assert command("verify", MODEL, "--elf", wrong).status == 1


@pytest.mark.parametrize(
    ("flag", "words"), [("-flto", "main may have another"), ("-s", "coverage is not known")]
)
def test_a_kept_copy_is_run_and_said_to_be_one(tmp_path, flag, words):
    elf = link(tmp_path, [*M4, flag], keep=True)
    result = edge.verify(MODEL, elf=elf, case="recover")
    assert result.passed
    assert words in str(result)
    assert (result.coverage is None) == (flag == "-s")
