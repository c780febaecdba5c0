"""The ADC that a live source's microvolts are turned into."""

import numpy as np

from edge.common.arrays import Floats
from edge.device.streams.source import LiveSource
from edge.model.sampling import Sampling, sampling_of
from edge.native.runtime import Model, data_of

_USUAL_PICOVOLTS = 31_250
"""With 24 bits, this holds an electrode's offset of up to 262 mV."""


def front_end_for(model: Model, source: LiveSource, first: Floats) -> Sampling:
    rate_hz = round(source.rate_hz)
    if data_of(model).extension is None:  # format 1 is exact only at its own scale
        own = sampling_of(data_of(model))
        return Sampling(rate_hz, own.picovolts_per_count, own.adc_bits)
    picovolts = round(source.uv_per_count * 1e6) if source.uv_per_count else _USUAL_PICOVOLTS
    offset_uv = abs(float(np.median(first[np.isfinite(first)])))
    while offset_uv > 0.9 * picovolts / 1e6 * 2**23 and picovolts < 1_000_000:
        picovolts *= 2
    return Sampling(rate_hz, picovolts, 24)
