"""TI's ADS1299: two rates for each clock, and seven gains."""

from dataclasses import replace

from edge.common.errors import EdgeError
from edge.device.front_ends.ads1299.chip import Ads1299
from edge.device.front_ends.front_end import BringUpLimits, FrontEnd
from edge.device.profile import Figure, Profile
from edge.model.format import ModelData
from edge.model.sampling import Sampling, sampling_of
from edge.native.runtime import Model

_GAINS = (1, 2, 4, 6, 8, 12, 24)
_PICOVOLTS_AT_GAIN_1 = 536_442


def _has_gain_for(uv_per_count: float) -> bool:
    shares = (1e6 * uv_per_count * gain / _PICOVOLTS_AT_GAIN_1 for gain in _GAINS)
    return any(abs(share - 1) <= 0.005 for share in shares)


class _Ads1299(FrontEnd):
    name = "ads1299"
    link_number = 0
    can_be_rewired = True

    def _has_rate(self, rate_hz: int) -> bool:
        return self.clock_hz in (8192 * rate_hz, 4096 * rate_hz)

    def sampling_for(self, model: ModelData) -> Sampling:
        """A model of format 1 cannot be adapted, and stays as it is."""
        if model.extension is None:
            return sampling_of(model)
        if self.clock_hz % 8192 and not self._has_rate(model.rate_hz):
            raise EdgeError(
                f"A clock of {self.clock_hz:,} Hz gives no whole number of samples a second. Give a"
                " multiple of 8,192 as --ads-clock."
            )
        rate_hz = model.rate_hz if self._has_rate(model.rate_hz) else self.clock_hz // 8192
        picovolts = model.picovolts_per_count
        if not _has_gain_for(model.uv_per_count):
            picovolts = round(_PICOVOLTS_AT_GAIN_1 / _GAINS[-1])
        return Sampling(rate_hz, picovolts, adc_bits=24)

    def complaints(self, model: Model) -> list[str]:
        found = []
        if not self._has_rate(model.rate_hz):
            clock = ""
            if model.rate_hz in (256, 512):
                clock = ", or clock the chip at 2,097,152 Hz and give --ads-clock 2097152"
            found.append(
                f"an ADS1299 cannot sample at this model's {model.rate_hz} Hz, so the firmware will"
                f" only replay. For live EEG train it again with this release{clock}."
            )
        if not _has_gain_for(model.uv_per_count):
            found.append(
                "no gain of an ADS1299 gives this model's microvolts per count, so the firmware"
                " will only replay. See `edge adapt`."
            )
        return found

    def channels(self, id_register: int) -> int:
        return 4 + 2 * (id_register & 3)

    def description(self, channels: int) -> str:
        return f"An ADS1299 with {channels} channels"

    def bring_up_limits(self, picovolts_per_count: int) -> BringUpLimits:
        return BringUpLimits(
            wave_uv=2 * 4.5e6 / 2400,
            wave_tolerance=0.05,
            wave_hz=self.clock_hz / 2**21,
            settling_s=0.25,
            most_noise_uv=picovolts_per_count / 22_352,
            usual_noise="0.14 uV at a gain of 24",
            for_losses="DRDY, DOUT and SCLK, and that START is low",
            for_size="AVDD and the reference's capacitors",
            for_rate="DOUT and SCLK",
        )

    def currents_ma(self, profile: Profile) -> dict[str, Figure]:
        milliwatts = profile.front_end_mw
        return {"front_end": replace(milliwatts, value=milliwatts.value / profile.supply_v.value)}

    def emulated_chip(self) -> Ads1299:
        return Ads1299(clock_hz=self.clock_hz)


FRONT_END = _Ads1299(clock_hz=2_048_000)
"""On its own oscillator."""
