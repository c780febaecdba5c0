"""Maxim's MAX30003, as our driver sets it up: one rate and one gain."""

from edge.device.front_ends.front_end import Breakout, BringUpLimits, FrontEnd
from edge.device.front_ends.max30003.chip import Max30003
from edge.device.profile import Figure, Profile
from edge.model.format import ModelData
from edge.model.sampling import Sampling

GAIN = 80
SAMPLING = Sampling(rate_hz=250, picovolts_per_count=round(1e12 / 2**17 / GAIN), adc_bits=18)


class _Max30003(FrontEnd):
    name = "max30003"
    link_number = 1
    # 55 uA for its AP2112K and 4 for its TXB0108, both second-hand.
    breakout = Breakout("ProtoCentral's breakout", added_ma=0.059)

    def sampling_for(self, model: ModelData) -> Sampling:
        return SAMPLING

    def bring_up_limits(self, picovolts_per_count: int) -> BringUpLimits:
        return BringUpLimits(
            wave_uv=1000,
            wave_tolerance=0.1,
            wave_hz=32000 / 2**15,
            settling_s=5,  # the high-pass keeps its charge, and takes up to 0.6 s for each 63%
            most_noise_uv=2,
            usual_noise="0.6 uV",
            for_losses="INTB, SDO and SCLK",
            for_size="AVDD, and the capacitors on VREF and between CAPP and CAPN",
            for_rate="FCLK",
        )

    def currents_ma(self, profile: Profile) -> dict[str, Figure]:
        return {"front_end": profile.max30003_ma, "front_end_clock": profile.max30003_clock_ma}

    def emulated_chip(self) -> Max30003:
        return Max30003()


FRONT_END = _Max30003(clock_hz=32_768)
