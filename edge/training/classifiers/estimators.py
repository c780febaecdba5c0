"""The unfitted tree classifier: our recipe for each library, or the user's own estimator."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from inspect import signature
from typing import Any

import numpy as np

from edge.common.console import warn
from edge.common.errors import EdgeError, import_extra, suggest
from edge.compiler.from_sklearn import CLASSIFIERS
from edge.model.format import Family
from edge.model.settings import Settings

Parameters = dict[str, Any]

# Frames of one seizure are much alike, so there is far less to learn from than the rows suggest.
_FOR_FEW_SEIZURES = {
    "learning_rate": 0.2,
    "leaf_estimation_iterations": 1,
    "rsm": 0.3,
    "l2_leaf_reg": 50,
    "random_strength": 5,
    "border_count": 32,
}
_NAMES = {
    "CatBoostClassifier": "catboost",
    "LGBMClassifier": "lightgbm",
    "XGBClassifier": "xgboost",
    "RandomForestClassifier": "random-forest",
} | {kind.__name__: "scikit-learn" for kind in CLASSIFIERS if "Random" not in kind.__name__}
_TREE_COUNT = (
    *("iterations", "n_estimators", "max_iter"),
    *("num_iterations", "num_boost_round", "num_trees"),
)
_SEED = ("random_seed", "random_state", "seed")
_PRINTING = ("verbose", "verbosity", "silent", "logging_level")
_SYNONYMS = (
    _TREE_COUNT,
    _SEED,
    _PRINTING,
    ("depth", "max_depth"),
    ("learning_rate", "eta"),
    ("rsm", "colsample_bylevel"),
    ("l2_leaf_reg", "reg_lambda", "lambda"),
    ("reg_alpha", "alpha"),
    ("gamma", "min_split_loss"),
    ("border_count", "max_bin"),
)
_OF_THE_RUN = (*_PRINTING, "thread_count", "n_jobs", "allow_writing_files")


def kind_of(estimator: Any) -> str:
    """The name of the library's class that it is, or that it derives from."""
    for kind in type(estimator).__mro__:
        if kind.__name__ in _NAMES:
            return kind.__name__
    if isinstance(estimator, type):
        raise EdgeError(f"classifier= is a class. Give an estimator: {estimator.__name__}(...).")
    raise EdgeError(
        f"A {type(estimator).__name__} cannot be trained and compiled. Give classifier= one of"
        f" these: {', '.join(_NAMES)}."
    )


def name_of_estimator(estimator: Any) -> str:
    """As `training.classifier` has it."""
    name = _NAMES[kind_of(estimator)]
    if np.size(getattr(estimator, "classes_", ())) > 1:
        warn("the classifier is fitted already. Its parameters are used, and its trees are not.")
    return name


def _given(estimator: Any) -> Parameters:
    given = estimator.get_params(deep=False)
    return {key: value for key, value in given.items() if value is not None}


def parameters_of(estimator: Any) -> Parameters:
    """Those that shape its trees."""
    return {key: value for key, value in _given(estimator).items() if key not in _OF_THE_RUN}


def _merged(ours: Parameters, theirs: Parameters) -> Parameters:
    """CatBoost refuses two names for one parameter."""
    taken = {name for names in _SYNONYMS if theirs.keys() & names for name in names}
    return {key: value for key, value in ours.items() if key not in taken} | theirs


def _by_own_names(given: Parameters, library: str, kind: Any) -> Parameters:
    """Under the names that its constructor has, whose defaults would overrule an alias.

    LightGBM would take a misspelt name in silence. XGBoost tells of one only as it fits."""
    if not given:
        return {}
    known = {name for each in kind.__mro__[:-1] for name in signature(each.__init__).parameters}
    own, synonyms = known - {"self", "kwargs"}, list(_SYNONYMS)
    if library == "lightgbm":
        aliases = import_extra("lightgbm", "lightgbm", "LightGBM").basic._ConfigAliases
        synonyms = list(aliases._get_all_param_aliases().values())
        known |= {name for names in synonyms for name in names}
    renamed = {}
    for name, value in sorted(given.items(), key=lambda item: item[0] not in own):
        if name not in known and library != "xgboost":
            raise EdgeError(
                f"{kind.__name__} has no parameter {name}. {suggest(name, sorted(own))}"
            )
        alike = (each for names in synonyms if name in names for each in names if each in own)
        if isinstance(value, Mapping):  # TOML's keys are text, and a class's number is not
            value = {int(key) if str(key).isdecimal() else key: value[key] for key in value}
        renamed[name if name in own else next(alike, name)] = value
    return renamed


def _class_and_manners(settings: Settings, threads: int) -> tuple[Any, Parameters]:
    """With these it is silent, writes no file, and does not depend on the number of threads."""
    name, seeded = settings.training.classifier, {"random_state": settings.training.seed}
    if name == "lightgbm":
        steady = {"deterministic": True, "force_col_wise": True, "n_jobs": 1, "verbose": -1}
        return import_extra("lightgbm", "lightgbm", "LightGBM").LGBMClassifier, seeded | steady
    if name == "xgboost":
        return import_extra("xgboost", "xgboost", "XGBoost").XGBClassifier, seeded | {"n_jobs": 1}
    if name == "catboost":
        from catboost import CatBoostClassifier

        quiet = {"thread_count": threads, "verbose": False, "allow_writing_files": False}
        return CatBoostClassifier, {"random_seed": settings.training.seed} | quiet
    from sklearn.ensemble import RandomForestClassifier

    return RandomForestClassifier, seeded | ({} if name == "scikit-learn" else {"n_jobs": threads})


def _recipe(settings: Settings) -> Parameters:
    """Each takes about 150 bytes of tables for each of `trees` at depth 6, or has the published
    settings."""
    name, (trees, depth) = settings.training.classifier, settings.forest_size
    leaves = max(2 ** (depth - 2), 2)
    if settings.training.library_defaults:
        return {"n_estimators": 1000, "learning_rate": 0.05} if name == "lightgbm" else {}
    if name == "lightgbm":
        return {"n_estimators": trees, "num_leaves": leaves, "learning_rate": 0.05}
    if name == "xgboost":
        shape = {"n_estimators": trees, "max_depth": depth, "max_leaves": leaves}
        return shape | {"learning_rate": 0.05, "grow_policy": "lossguide"}
    if name == "random-forest":
        return {"n_estimators": max(trees // 4, 1), "max_leaf_nodes": 2**depth}
    few = _FOR_FEW_SEIZURES if settings.family == Family.RELATIVE else {}
    return {"iterations": trees, "depth": depth} | few


def chosen_parameters(settings: Settings, threads: int = -1) -> tuple[Any, Parameters]:
    """The class, and what to make it with. It refuses a name that the library lacks."""
    training, (kind, manners) = settings.training, _class_and_manners(settings, threads)
    if training.estimator is None:
        parameters = manners | _recipe(settings)
    else:
        kind, given = type(training.estimator), _given(training.estimator)
        unset = dict.fromkeys(training.estimator.get_params(deep=False).keys() - given.keys())
        parameters = unset | _merged(manners, _by_own_names(given, training.classifier, kind))
    table = _by_own_names(training.parameters, training.classifier, kind)
    return kind, deepcopy(_merged(parameters, table))


def _in_order(constraints: Mapping[Any, int], features: Sequence[str]) -> list[int]:
    """Each library takes monotone constraints in the features' order, and only some by name."""
    ordered = [0] * len(features)
    for key, direction in constraints.items():
        if key not in features and key not in range(len(features)):
            raise EdgeError(
                f"A monotone constraint is on {key}, which is not one of this model's features."
                f" {suggest(str(key), features)}"
            )
        ordered[features.index(key) if key in features else key] = direction
    return ordered


def new_classifier(
    settings: Settings, threads: int = -1, features: Sequence[str] = (), trees: int | None = None
) -> Any:
    """`trees` overrides the count, if this kind has one. scikit-learn's `clone` would not do here:
    it refuses a CatBoost that has a list among its parameters."""
    kind, parameters = chosen_parameters(settings, threads)
    for key in ("monotone_constraints", "monotonic_cst"):
        if isinstance(parameters.get(key), Mapping):
            parameters[key] = _in_order(parameters[key], features)
        if settings.training.classifier == "xgboost" and isinstance(parameters.get(key), list):
            parameters[key] = tuple(parameters[key])
    if trees:
        counts = [key for key in _TREE_COUNT if key in parameters]
        if not counts and "Tree" not in kind_of(kind(**parameters)):  # a single tree has none
            counts = ["n_estimators"]
        parameters |= dict.fromkeys(counts, trees)
    return kind(**parameters)
