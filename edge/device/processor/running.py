"""Running the library in a program. A sound one must never be called wrong for what the emulator
lacks: a ROM, a peripheral, or an instruction."""

from edge.common.errors import EdgeError
from edge.compiler.library import CALLS_OF_1_3, KEPT_CALLS
from edge.device.processor.emulator import Crash, Emulator
from edge.device.processor.extensions import UNDEFINED, encodings, lacking_name
from edge.device.processor.machine_code import callees, library_functions
from edge.device.processor.program import Program
from edge.device.processor.stand_ins import helper_named, stand_in
from edge.native.library import status_name
from edge.native.runtime import data_of


class CannotRun(EdgeError):
    """The emulator lacks something. That says nothing against the program."""


class ProgramEmulator(Emulator):
    def __init__(self, program: Program) -> None:
        super().__init__(program.image, program.cpu)
        self.program, self.name = program, program.name
        self._blocks_checked: set[tuple[int, int]] = set()
        self._count_checked = -1
        self.library = library_functions(program.image, program.cpu)
        self._own = {function.address for function in self.library}
        self.stand_ins = stand_in(self) + self._skip_hooks()
        self.is_old = self._is_before_1_3()
        for call in KEPT_CALLS[CALLS_OF_1_3:] if self.is_old else ():
            self.image.addresses.pop(call, None)

    def _is_before_1_3(self) -> bool:
        """Such a library finds format 4 too new, where a later one finds this model too short."""
        if data_of(self.program.model).version >= 4 or not self.has("edge_open_compiled"):
            return False
        given = self.allocate(4), self.place(b"EDGE\4\0"), 6
        return status_name(self.call("edge_open_compiled", *given)) == "EDGE_ERROR_VERSION"

    def _skip_hooks(self) -> list[str]:
        """EDGE_INFERENCE_HOOK is the user's own, and is there to move a pin."""
        hooks = {
            other
            for function in self.library
            if function.source_name == "end_frame"
            for other in callees(self.image, self.cpu, function)
            if other.address not in self._own and not other.is_local
            if not other.name.startswith(("edge_", "__", "mem"))
        }
        for hook in hooks:
            self.replace(hook.address, lambda *_: None)
        return sorted(hook.name for hook in hooks)

    def run(self, function: str, *arguments: int) -> int:
        try:
            result = super().run(function, *arguments)
        except Crash as crash:
            self._refuse_lacking(crash)
            if crash.left_the_image and not self._is_to_blame():
                raise CannotRun(
                    f"{crash} That code may be right, and need your start-up, a ROM or a"
                    " peripheral, which the emulator lacks. Verify on the board with --target PORT,"
                    " or build the library with no LTO, stripping, instrumentation or -fPIC."
                ) from None
            raise
        if self.trace.state.count != self._count_checked:
            self._refuse_lacking(None)
        return result

    def _is_to_blame(self) -> bool:
        """The block that ran last is known to be the library's, or a helper's that works."""
        last = self.image.function_at(self.trace.state.address)
        if self.program.is_stripped or self.program.has_offset_table:
            return False
        if not last:
            return True
        aliases = [each.name for each in self.image.functions if each.address == last.address]
        return (last.address in self._own and not self.program.is_merged) or any(
            map(helper_named, aliases)
        )

    def _refuse_lacking(self, crash: Crash | None) -> None:
        if not self.program.extensions:
            return
        blocks = [(address, size) for address, size, _ in self.trace.blocks()]
        new = [block for block in blocks if block not in self._blocks_checked]
        self._blocks_checked.update(new)
        self._count_checked = self.trace.state.count
        ran = [code for block in new for code in encodings(self.cpu, self.read(*block))]
        name = next(filter(None, (lacking_name(self.cpu, code) for code in ran)), None)
        if not name and crash and crash.is_illegal:
            *_, last = encodings(self.cpu, self.read(*blocks[-1]))
            name = None if last in UNDEFINED else f"{last:#x}"
        if name:
            plainer = "-mcpu=cortex-m33" if self.cpu.is_arm else "-march=rv32imc"
            raise CannotRun(
                f"{self.name} is built for {', '.join(self.program.extensions)}, and the emulator"
                f" lacks its instruction {name}. Compile the library with {plainer}, whose code"
                " your chip runs too, or verify on the board with --target PORT."
            ) from None
