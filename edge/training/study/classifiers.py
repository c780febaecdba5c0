"""The classifiers of the two studies, with their published settings."""

from typing import Any

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GroupShuffleSplit
from sklearn.naive_bayes import GaussianNB
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from edge.common.arrays import Array
from edge.model.settings import Settings
from edge.training.architectures import architecture_for
from edge.training.classifiers.estimators import new_classifier
from edge.training.classifiers.networks import new_network

TREE_MODELS = ("catboost", "lightgbm", "random-forest")
USUAL = (*TREE_MODELS, "svm", "mlp", "naive-bayes", "logistic")
KNOWN = (*USUAL, "cnn")


def study_classifier(name: str, settings: Settings) -> Any:
    seed = settings.training.seed
    if name in TREE_MODELS:
        published = settings.with_training(classifier=name, library_defaults=True, parameters={})
        return new_classifier(published, threads=1)
    models = {
        "svm": SVC(C=100, gamma=0.01),
        "mlp": MLPClassifier((512,), random_state=seed, early_stopping=True),
        "naive-bayes": GaussianNB(),
        "logistic": LogisticRegression(l1_ratio=1, solver="liblinear", random_state=seed),
    }
    return make_pipeline(StandardScaler(), models[name])


def decision_scores(classifier: Any, features: Array) -> Array:
    """Scores whose sign is the decision."""
    if hasattr(classifier, "predict_proba"):
        return np.asarray(classifier.predict_proba(features)[:, 1] - 0.5)
    return np.asarray(classifier.decision_function(features))


def network_scores(
    train: Array, labels: Array, groups: Array, test: Array, settings: Settings
) -> Array:
    """A fifth of the training groups decides when to stop."""
    network = new_network(architecture_for(settings.network), settings.training.seed, quiet=True)
    fit = check = np.arange(len(labels))
    if len(set(groups)) > 1:
        cuts = GroupShuffleSplit(20, test_size=0.2, random_state=settings.training.seed).split(
            train, labels, groups
        )
        fit, check = next(
            (cut for cut in cuts if all(len(set(labels[side])) == 2 for side in cut)), (fit, check)
        )
    network.fit(train[fit], labels[fit], train[check], labels[check])
    return network.log_odds(test)
