"""What `edge verify` found, and what that rests on."""

from dataclasses import dataclass, field

from edge.common.results import Result, attached, optional
from edge.common.words import counted, lines
from edge.device.processor.coverage import Coverage


@dataclass(frozen=True)
class Mismatch:
    frame: int
    """From the start of its case. -1 if it was found by trying the trees alone."""
    stage: str
    value: str
    expected: int
    found: int
    case: str | None = None
    """None in a recording."""

    def __str__(self) -> str:
        where = f"frame {self.frame}" if self.frame >= 0 else "the trees themselves"
        return (
            f"The first is in {f'case {self.case}' if self.case else 'the recording'}, {where},"
            f" stage {self.stage}, value {self.value}: the reference has {self.expected}, the"
            f" target {self.found}.{how_to_repeat(self.case)}"
        )


def how_to_repeat(case: str | None) -> str:
    return f" To run that case alone, add --case {case}" if case else ""


@dataclass(frozen=True)
class Suite:
    cases: list[str]
    """Those that were run."""
    failed: list[str]
    left_out: list[str]
    lacking: list[str]
    """The calls that the target does not offer, and on a link perhaps time."""
    frames: int
    inferences: int
    states: int
    splits: int

    def __str__(self) -> str:
        splits = f", and {self.splits:,} splits at their thresholds" if self.splits else ""
        return lines(
            f"The conformance suite ran {counted(len(self.cases), 'case')}: {self.frames:,} frames,"
            f" {self.inferences:,} inferences, {self.states:,} saved states{splits}.",
            f"Cases that failed: {', '.join(self.failed)}." if self.failed else None,
            f"Cases left out: {', '.join(self.left_out)}." if self.left_out else None,
            f"Lacking on this target: {', '.join(self.lacking)}." if self.lacking else None,
        )


@dataclass(frozen=True)
class Verification(Result):
    target: str
    frames: int
    inferences: int
    """These two are the recording's, or with no recording the suite's."""
    mismatches: int
    """Frames, states and results in which anything differs. A case stops at its first."""
    first_mismatch: Mismatch | None
    shortfalls: list[str] = field(default_factory=list)
    """Each minimum that was asked for and not met."""
    passed: bool = field(init=False)
    needs_updating: bool | None = optional()
    """True if every mismatch comes from the one rule that release 1.3 had wrong."""
    suite: Suite | None = optional()
    coverage: Coverage | None = optional()
    stand_ins: list[str] | None = optional()
    """Functions outside the library that the emulator could not run."""
    caveats: list[str] = field(default_factory=list)
    leaves_tried: int | None = optional()
    """By rows that are made to reach each."""
    board: str | None = optional()
    retries: int | None = optional()
    stack_bytes_seen: int | None = optional()
    _stack_bytes: int | None = attached()

    def __post_init__(self) -> None:
        object.__setattr__(self, "passed", not (self.mismatches or self.shortfalls))

    def __bool__(self) -> bool:
        return self.passed

    def _how_to_update(self) -> str:
        what, cure = "library", "Compile it again with this release, and link again."
        if self.board is not None:
            what, cure = "firmware", "Flash firmware from this release."
        return (
            f"The {what} is from release 1.3, and needs updating. It differs only in the frame"
            " after a loss of signal, where 1.3 lets a flickering electrode hide a seizure."
            f" {cure}"
        )

    def __str__(self) -> str:
        cause = self._how_to_update() if self.needs_updating else self.first_mismatch
        board = idle = None
        if self.board and not self._stack_bytes:  # a firmware of the user's own does not tell
            board = f"To the {self.board}, {self.retries} packets were sent again."
        elif self.board:
            board = (
                f"The {self.board}'s stack reached {self.stack_bytes_seen} of {self._stack_bytes}"
                f" bytes; {self.retries} packets were sent again."
            )
        if not (self.inferences or self.suite or self.mismatches):
            idle = (
                "The gate never opened, so the classifier was not compared. Leave out the recording"
                " to run the conformance suite, which opens it."
            )
        counts = f"{self.frames} frames, {self.inferences} inferences, {self.mismatches} mismatches"
        leaves = f" {self.leaves_tried:,} leaves were tried too." if self.leaves_tried else ""
        return lines(
            f"{self.target}: {counts}.{leaves}",
            *(str(part or "") for part in (cause, self.suite, self.coverage)),
            *self.caveats,
            board,
            idle,
        )
