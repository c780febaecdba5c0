"""What the titles in a user's table of labels mean, by their words."""

import re

from edge.recordings.table import column_key

FILE = ("file", "filename", "path", "recording")
PATIENT = ("patient", "subject", "patientid", "participant")
CHANNEL = ("channel",)
ONSET = ("onset", "seizureonset", "seizurestart", "start")
END = ("end", "seizureend", "offset", "stop")
OF_THE_FILE = ("filestart", "filerate", "fileunit")
KINDS = (FILE, PATIENT, ONSET, END, CHANNEL, ("duration",), *((name,) for name in OF_THE_FILE))
"""The keys that are read. Of several of one kind, only the first is."""

_WHOLE = {
    "file",
    "filename",
    "filepath",
    "path",
    "recording",
    "record",
    "rec",
    "edf",
    "registration",
}
_BEGINS = {"onset", "start", "starts", "starttime", "begin", "begins", "beginning", "from"}
_ENDS = {"end", "ends", "endtime", "offset", "stop", "stoptime", "finish", "termination", "to"}
_LASTS = {"duration", "length", "dur"}
_PERSON = {"patient", "subject", "participant", "person", "case", "pid"}
_NAMING = {"name", "id", "no", "number", "code", "eeg"}
_TIMING = {
    "seizure",
    "sz",
    "event",
    "ictal",
    "eeg",
    "clinical",
    "electrographic",
    "time",
    "of",
    "in",
}
_TIMING |= {
    "s",
    "sec",
    "secs",
    "seconds",
    "ms",
    "min",
    "minutes",
    "h",
    "hours",
    "sample",
    "samples",
}


def _meaning(title: str) -> str | None:
    """Every word must fit, so that `onset zone` is no onset."""
    spaced = re.sub(r"\(.*?\)|\[.*?\]|(?<=[a-z])(?=[A-Z])", " ", title)
    words = set(re.findall("[a-z]+", spaced.lower()))
    for key, own, others in (
        ("file", _WHOLE, _NAMING),
        ("patient", _PERSON, _NAMING),
        ("onset", _BEGINS, _TIMING),
        ("end", _ENDS, _TIMING),
        ("duration", _LASTS, _TIMING),
    ):
        if words & own and words <= own | others:
            return key
    return None


def keys_of(titles: list[str]) -> list[str]:
    """A title that is a key as it stands comes before one that only means the same."""
    keys = [column_key(title) for title in titles]
    lacking = {kind[0] for kind in KINDS if not set(kind) & set(keys)}
    meanings = (_meaning(title) for title in titles)
    return [m if m and m in lacking else key for m, key in zip(meanings, keys, strict=True)]
