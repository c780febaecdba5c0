"""A result in a sentence or two."""

from typing import Any


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def _against_chance(test: dict[str, Any]) -> str:
    p, shifted = test["p_value"], test.get("p_value_shifted")
    evidence = f"p = {p:.2g}" + (
        f"; {shifted:.2g} with the alarms shifted in time" if shifted else ""
    )
    better = test["improvement_over_chance"] > 0 and max(p, shifted or 0) < 0.05
    verdict = "better than chance" if better else "no better than chance"
    return (
        f"That is {verdict}: random alarms would reach {test['chance_sensitivity']:.0%}"
        f" ({evidence})."
    )


def verdict(task: str, test: dict[str, Any], simulated: bool) -> str:
    opening = "On simulated EEG, the model" if simulated else "The model"
    found, seizures, false = test["seizures_found"], test["seizure_count"], test["false_alarms"]
    if "other_clips" in test:
        kind = "seizure" if task == "detect" else "pre-ictal"
        result = (
            f"raised an alarm on {found} of {seizures} {kind} clips, and on {false} of the"
            f" {test['other_clips']} others"
        )
    else:
        verb = "detected" if task == "detect" else "predicted"
        result = (
            f"{verb} {found} of {_count(seizures, 'seizure')}, with {_count(false, 'false alarm')}"
            f" in {test['hours']:.1f} h"
        )
        result += f" and {test['time_in_warning']:.0%} of the time in warning" * (task == "predict")
    sentences = [f"{opening} {result}."]
    if task == "predict" and seizures and test["p_value"] == test["p_value"]:
        sentences.append(_against_chance(test))
    if test["no_signal_fraction"] > 0.05:
        sentences.append(f"There was no signal for {test['no_signal_fraction']:.0%} of the time.")
    return " ".join(sentences)
