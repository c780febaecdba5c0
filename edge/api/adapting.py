"""edge.adapt"""

import math
from dataclasses import dataclass

from edge.api.recordings import PathLike
from edge.api.shared import ModelLike, as_model, name_of, save_model
from edge.common.console import reporting
from edge.common.errors import EdgeError
from edge.common.public import public
from edge.common.results import Result, attached
from edge.model.sampling import Sampling, adapted
from edge.native.runtime import Model, data_of, model_from
from edge.training.origins import recorded


@dataclass(frozen=True)
class Adaptation(Result):
    id: str
    rate_hz: int
    uv_per_count: float
    adc_bits: int
    model_bytes: int
    model: Model = attached()

    def save(self, path: PathLike, force: bool = False) -> None:
        save_model(self.model, path, force)

    def __str__(self) -> str:
        front_end = Sampling(self.rate_hz, round(self.uv_per_count * 1e6), self.adc_bits)
        return f"Model {self.id} takes {front_end}, with the same classifier and alarm."


def for_front_end(model: Model, wanted: Sampling, name: str = "The model") -> Model:
    try:
        return model_from(adapted(data_of(model), wanted))
    except EdgeError as error:
        raise EdgeError(f"{name} {error}") from None


@public
def adapt(
    model: ModelLike,
    *,
    model_rate: float | None = None,
    uv_per_count: float | None = None,
    adc_bits: int | None = None,
    output: PathLike | None = None,
    force: bool = False,
) -> Adaptation:
    """The same model for another front end, with no data. What is not given stays as it is.

    Args:
        model_rate: The front end's sampling rate in Hz, from 100 to 2,000.
        uv_per_count: The microvolts at the electrodes that make one count.
        adc_bits: The width of a signed sample, from 8 to 24.
        output: The model file to write.
    """
    with reporting():
        old = as_model(model)
        rate_hz = old.rate_hz if model_rate is None else model_rate
        scale = old.uv_per_count if uv_per_count is None else uv_per_count
        if not (float(rate_hz).is_integer() and math.isfinite(scale)):
            raise EdgeError("Give a whole number of samples a second, and a finite scale.")
        wanted = Sampling(
            int(rate_hz), round(scale * 1e6), old.adc_bits if adc_bits is None else adc_bits
        )
        new = for_front_end(old, wanted, name_of(model))
        new = old if new.id == old.id else recorded(new, "adapt", old, settings=vars(wanted))
    if output:
        save_model(new, output, force)
    return Adaptation(
        f"{new.id:08x}", new.rate_hz, new.uv_per_count, new.adc_bits, len(bytes(new)), new
    )
