"""A few more trees on top of a detector, from one wearer's seizures and rejected alarms.

They learn what the detector's own score lacks. Half of the background is held out from them, and
the thresholds are set there, so that false alarms are no more frequent than before.
"""

from dataclasses import dataclass, replace

import numpy as np

from edge.common.arrays import Array, Bools
from edge.common.errors import EdgeError
from edge.compiler.loaders import load_trees
from edge.compiler.quantize import quantize
from edge.model.format import ModelData
from edge.model.frames import FRAME_S, GATE_OPEN, has
from edge.model.row import MEANS_S
from edge.model.side import SIDE_NONE
from edge.model.track_record import with_track_record
from edge.model.trees import Forest, decode_forest, encode_forest
from edge.native.runtime import model_from
from edge.reference.classify.trees import forest_scores
from edge.scoring.labels import NEGATIVE, POSITIVE
from edge.scoring.replay import replay, streams
from edge.scoring.timeline import Spans, join_spans
from edge.training.examples.augmentation import augmented
from edge.training.examples.rows import Examples, examples_of, joined
from edge.training.examples.sides import with_fair_sides
from edge.training.thresholds.by_peaks import peaks_of, with_matched_thresholds
from edge.training.tracks import Part, Runner, Track
from edge.training.wearer.plan import around

RECIPE = {
    "iterations": 40,
    "depth": 4,
    "border_count": 32,
    "learning_rate": 0.15,
    "rsm": 0.3,
    "l2_leaf_reg": 100,
    "random_strength": 5,
}
HOURS_TO_LOOSEN = 12
"""Of held-out background. With fewer, thresholds may rise but never fall."""

SEIZURE_SHARE = 0.1
"""All the wearer's seizures together weigh this share of all real background."""
_LEAST_SEIZURE_WEIGHT, _REJECTED_WEIGHT = 200, 10
_MOST_EASY_ROWS, _EASY_LOG_ODDS = 20_000, -4
_GUARD_LOG_ODDS = -2


def _inside(time_s: Array, spans: Spans) -> Bools:
    mask = np.zeros(len(time_s), bool)
    for first, end in np.searchsorted(time_s, np.reshape(spans, (-1, 2)), "right"):
        mask[first:end] = True
    return mask


@dataclass(frozen=True)
class Personalizer:
    general: ModelData
    tracks: dict[int, Track]
    """The general model's run over each timeline, by its id, with a row for every open frame."""
    held_out: Part
    may_loosen: bool
    runner: Runner
    seed: int

    def learn(self, part: Part) -> ModelData:
        """From this time alone, none of which may be held out."""
        examples = self._examples(part)
        if POSITIVE not in examples.labels:  # the only seizure that opens the gate is left out
            return self.general
        if NEGATIVE not in examples.labels:
            raise EdgeError(
                "There is no background to learn from. Add recordings of the wearer with no"
                " seizure, best of a day or more."
            )
        extra, own = self._extra_trees(examples), decode_forest(self.general.tables)
        tables = encode_forest(
            Forest(own.trees + extra.trees, own.bias + extra.bias), with_runs=True
        )
        notes = self.general.notes | {"personal": True}
        model = with_track_record(replace(self.general, tables=tables, notes=notes), None)
        before, after = self._false_peaks(None), self._false_peaks(extra)
        return with_matched_thresholds(model, before, after, self.may_loosen)

    def _examples(self, part: Part) -> Examples:
        """Background that the detector is sure of is thinned out, and weighs more for it."""
        parts, rejected, scores = [], [], []
        for timeline, spans in part:
            track = self.tracks[id(timeline)]
            is_open = has(track.records, GATE_OPEN)
            time_s, own = track.time_s[is_open], track.labels[is_open]
            kept = _inside(time_s, spans) & np.isin(own, (NEGATIVE, POSITIVE))
            # An onset that was marked from an alarm is late, so what comes before is no background.
            near = _inside(time_s, join_spans(*map(around, timeline.seizures)))
            kept &= (own == POSITIVE) | ~near
            parts.append(examples_of(track.rows[kept], own[kept], timeline.person))
            rejected.append(_inside(time_s, timeline.rejected)[kept])
            scores.append(track.records["score"][is_open][kept])
        every = joined(parts)
        label, was_rejected = every.labels, np.concatenate(rejected)
        easy = np.concatenate(scores) < _EASY_LOG_ODDS * self.general.score_scale
        easy &= (label == NEGATIVE) & ~was_rejected
        stride = int(easy.sum()) // _MOST_EASY_ROWS + 1
        kept = ~easy | (np.arange(len(easy)) % stride == 0)
        weights = np.where(easy, stride, np.where(was_rejected, _REJECTED_WEIGHT, 1))
        real = replace(every, weights=weights)[kept]
        total = max(SEIZURE_SHARE * np.count_nonzero(label == NEGATIVE), _LEAST_SEIZURE_WEIGHT)
        examples = augmented(real, self.general, part, self.runner, self.seed, total)
        examples = with_fair_sides(examples, self.general, self.seed)
        return self._only_as_guards(examples, int(np.sum(real.labels == NEGATIVE)))

    def _only_as_guards(self, examples: Examples, real_background: int) -> Examples:
        """Made-up background is there to keep the new trees from raising its score. Where that is
        high already, lowering it would cost the kinds of seizure that the wearer has yet to show.
        The same holds for background with a dead sensor, which must not leave the wearer blind."""
        scores = forest_scores(decode_forest(self.general.tables), examples.rows)
        kept = (scores < _GUARD_LOG_ODDS * self.general.score_scale) | (examples.labels == POSITIVE)
        first_side = examples.rows.shape[1] - len(MEANS_S) * len(self.general.sides)
        kept[:real_background] |= np.all(
            examples.rows[:real_background, first_side:] != SIDE_NONE, axis=1
        )
        return examples[kept]

    def _extra_trees(self, examples: Examples) -> Forest:
        """On the general model's scale. A leaf that is too large for it is cut down."""
        import catboost

        scale = self.general.score_scale
        known = forest_scores(decode_forest(self.general.tables), examples.rows) / scale
        classifier = catboost.CatBoostClassifier(
            **RECIPE, random_seed=self.seed, verbose=False, allow_writing_files=False
        )
        rows = examples.rows.astype(np.float32)
        classifier.fit(rows, examples.labels, sample_weight=examples.weights, baseline=known)
        found = quantize(load_trees(classifier))

        def rescaled(leaves: tuple[int, ...]) -> tuple[int, ...]:
            values = np.clip(np.rint(np.array(leaves) * scale / found.scale), -32767, 32767)
            return tuple(values.astype(int).tolist())

        trees = tuple(replace(tree, leaves=rescaled(tree.leaves)) for tree in found.forest.trees)
        return Forest(trees, round(found.forest.bias * scale / found.scale))

    def _false_peaks(self, extra: Forest | None) -> Array:
        """In the held-out background, highest first."""
        stage, peaks = model_from(self.general), []
        for timeline, spans in self.held_out:
            track = self.tracks[id(timeline)]
            flags, scores = track.records["flags"], track.records["score"].copy()
            is_open, inside = has(track.records, GATE_OPEN), _inside(track.time_s, spans)
            if extra:
                scores[is_open & inside] += forest_scores(extra, track.rows[inside[is_open]])
            starts = np.searchsorted(track.time_s - FRAME_S, track.starts_s).tolist()
            evidence = replay(stage, flags, scores, starts)[1]
            for own in streams(starts, len(flags)):
                peaks += peaks_of(evidence[own][(is_open & inside)[own]])
        return np.sort(peaks)[::-1]
