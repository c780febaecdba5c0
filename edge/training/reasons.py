"""In a line, why a detector missed a seizure or raised a false alarm."""

from dataclasses import replace

import numpy as np

from edge.common.arrays import Array
from edge.model.format import Family, Kind, ModelData
from edge.model.frames import FRAME_S, GATE_OPEN, MUSCLE, NO_SIGNAL, has
from edge.model.row import MEANS_S, relative_measures
from edge.model.side import SIDE_NONE
from edge.model.trees import decode_forest
from edge.native.runtime import Model, data_of
from edge.reference.classify.trees import forest_scores
from edge.scoring.mistakes import Mistake
from edge.training.cohort import Cohort
from edge.training.tracks import Rows, Track

_MOST_NAMED, _BEFORE_ALARM_S, _INTO_SEIZURE_S, _MOST_ROWS = 3, 10, 60, 20


def pushes(model: ModelData, rows: Array) -> dict[str, float]:
    """For each measure, in log-odds: how much lower the mean score would be if it had a middling
    value, the median of the trees' thresholds on it."""
    forest, names = decode_forest(model.tables), relative_measures(model) + model.sides
    splits = np.array([split for tree in forest.trees for split in tree.splits]).reshape(-1, 2)
    splits = splits[splits[:, 1] != SIDE_NONE]
    tried = np.repeat(rows[None], len(names) + 1, axis=0)
    for feature in np.unique(splits[:, 0]).tolist():
        tried[feature // len(MEANS_S), :, feature] = np.median(splits[splits[:, 0] == feature, 1])
    scores = forest_scores(forest, np.concatenate(list(tried))).reshape(len(tried), -1).mean(axis=1)
    return dict(zip(names, ((scores[-1] - scores[:-1]) / model.score_scale).tolist(), strict=True))


def _reason(model: ModelData, track: Track, start_s: float, end_s: float, is_miss: bool) -> str:
    inside, is_open = (
        (start_s < track.time_s) & (track.time_s <= end_s),
        has(track.records, GATE_OPEN),
    )
    own = track.records[inside]
    if not is_miss and model.format4 and has(own, MUSCLE).any():
        return "the path for muscle warned"
    if is_miss and 2 * has(own, NO_SIGNAL).sum() > len(own):
        return "there was mostly no signal"
    if not len(rows := track.rows[inside[is_open]]):
        learning = model.levels and own["curve"][:, 0].any()
        return "it was still learning its baseline" if learning else "the gate stayed shut"
    found = pushes(model, rows[:: len(rows) // _MOST_ROWS + 1])
    ranked = sorted(found, key=found.__getitem__, reverse=not is_miss)[:_MOST_NAMED]
    return ", ".join(f"{name} {found[name]:+.1f}" for name in ranked)


def with_reasons(
    model: Model, cohort: Cohort, mistakes: list[Mistake], are_misses: bool
) -> list[Mistake]:
    """For trees on the relative features. Any other model's are left as they are."""
    data = data_of(model)
    if data.family != Family.RELATIVE or data.classifier != Kind.TREES or cohort.clips:
        return mistakes
    reasons, rows = {}, Rows("features", every_frame=True)
    for timeline in cohort.timelines:
        for piece in timeline.pieces:
            if own := [each for each in mistakes if each.place[0] == str(piece.entry.path)]:
                pieces = list(timeline.pieces)
                track = cohort.runner.track_of_piece(model, timeline, piece, pieces, rows)
            for each in own:
                onset_s = piece.zero * FRAME_S + each.place[1]
                span = onset_s - _BEFORE_ALARM_S, onset_s + 1
                if are_misses:
                    span = onset_s, onset_s + min(each.duration_s, _INTO_SEIZURE_S)
                reasons[each] = _reason(data, track, *span, are_misses)
    return [replace(each, why=reasons.get(each)) for each in mistakes]
