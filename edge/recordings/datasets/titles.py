"""What the titles in a user's table of labels mean, by their words."""

from edge.recordings.table import column_key, meaning_of

FILE = ("file", "filename", "path", "recording")
PATIENT = ("patient", "subject", "patientid", "participant")
CHANNEL = ("channel",)
ONSET = ("onset", "seizureonset", "seizurestart", "start")
END = ("end", "seizureend", "offset", "stop")
OF_THE_FILE = ("filestart", "filerate", "fileunit")
KINDS = (FILE, PATIENT, ONSET, END, CHANNEL, ("duration",), *((name,) for name in OF_THE_FILE))
"""The keys that are read. Of several of one kind, only the first is."""

_NAMING = "name|id|no|number|code|eeg"
_TIMING = "seizure|sz|event|ictal|eeg|clinical|electrographic|time|of|in"
_TIMING += "|s|secs?|seconds|ms|min|minutes|h|hours|samples?"
_MEANINGS = {
    "file": ("file(name|path)?|path|rec(ord|ording)?|edf|registration", _NAMING),
    "patient": ("patient|subject|participant|person|case|pid", _NAMING),
    "onset": ("onset|starts?|starttime|begins?|beginning|from", _TIMING),
    "end": ("ends?|endtime|offset|stop|stoptime|finish|termination|to", _TIMING),
    "duration": ("duration|length|dur", _TIMING),
}


def keys_of(titles: list[str]) -> list[str]:
    """A title that is a key as it stands comes before one that only means the same."""
    keys = [column_key(title) for title in titles]
    lacking = {kind[0] for kind in KINDS if not set(kind) & set(keys)}
    meanings = (meaning_of(title, _MEANINGS) for title in titles)
    return [m if m and m in lacking else key for m, key in zip(meanings, keys, strict=True)]
