"""The front end of someone's own firmware, of which we know only how it samples."""

from dataclasses import dataclass

from edge.common.errors import EdgeError
from edge.device.front_ends.chip import FrontEndChip
from edge.device.front_ends.front_end import BringUpLimits, FrontEnd
from edge.device.profile import Figure, Profile
from edge.model.format import ModelData
from edge.model.sampling import Sampling

_UNKNOWN = "This firmware has a front end of its own, which seizure-edge cannot test or emulate."


@dataclass(frozen=True, kw_only=True)
class OwnFrontEnd(FrontEnd):
    name = "own"
    link_number = 255

    sampling: Sampling
    """That of the model which the firmware runs."""

    @property
    def label(self) -> str:
        return "firmware's own front end"

    def sampling_for(self, model: ModelData) -> Sampling:
        return self.sampling

    def bring_up_limits(self, picovolts_per_count: int) -> BringUpLimits:
        raise EdgeError(f"{_UNKNOWN} Look at its signal with `edge record`.")

    def currents_ma(self, profile: Profile) -> dict[str, Figure]:
        raise EdgeError(_UNKNOWN)

    def emulated_chip(self) -> FrontEndChip:
        raise EdgeError(_UNKNOWN)
