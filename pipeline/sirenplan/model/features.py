"""The features that a service may have, and the one way to say that a method leaves some of them out.

Every location model and every evaluator declares the set of features that it honours. Whatever else the scenario
has is recorded in the result, as `ignored`, and worded here. So a new feature is reported as ignored everywhere until
a method declares otherwise.
"""

from collections.abc import Iterable, Mapping
from enum import Enum

from sirenplan.notes import Note, listed, note


class Feature(Enum):
    """Something that sets a service apart from the textbook's. The value is what a note calls it."""

    PERIODS = "the rise and fall of demand over the week"
    HOURS = "the peaks of demand from hour to hour"
    PACE = "drives being slower in some periods than in others"
    SPREAD = "the spread of times around their median"
    PATROLS = "patrols"
    OTHER_RUNS = "the vehicles' other runs"
    MAX_TRAVEL = "the longest allowed drive"
    PRIORITIES = "priorities in the queue"
    SOONEST = "waiting for a busy vehicle that would arrive first"
    BREAKDOWNS = "breakdowns"
    SCENE_SHAPE = "how the time on scene varies"
    REPLAY = "the log's own order of calls"
    REDEPLOYMENT = "moving free vehicles after each call"
    CLASS_ORDER = "the order of urgency between classes of call"
    SEVERAL_VEHICLES = "calls that take several vehicles at once"
    DRIVE_HOME = "vehicles being sent on their way home"
    ROAMING = "vehicles having no post of their own"
    SHIFTS = "changes of shift and post"


Features = frozenset[Feature]


def present(flags: Mapping[Feature, object]) -> Features:
    """Collect the features whose flag is true."""
    return frozenset(feature for feature, flag in flags.items() if flag)


def in_order(features: Iterable[Feature]) -> list[Feature]:
    """Sort features as they are declared, so that outputs are repeatable."""
    chosen = set(features)
    return [feature for feature in Feature if feature in chosen]


def ignored_note(
    method: str, ignored: Iterable[Feature], plans: Iterable[str] = (), approximated: Features = frozenset()
) -> Note:
    """Say what a method leaves out.

    Parameters
    ----------
    method
        The subject of the sentence, such as "the model lscp".
    ignored
        At least one feature.
    plans
        The names of the plans concerned, if the note stands among those of others.
    approximated
        The features that the method does not honour, but makes some allowance for.
    """
    features = set(ignored)
    claims = []
    if features & approximated:
        claims.append(f"only approximates {_worded(features & approximated, 'and')}")
    if features - approximated:
        claims.append(f"takes no account of {_worded(features - approximated, 'or')}")
    sentence = f"{method} {'. It '.join(claims)}."
    names = list(plans)
    if not names:
        return note("info", sentence[0].upper() + sentence[1:])
    noun = "Plans" if len(names) > 1 else "Plan"
    return note("info", f"{noun} {listed(names)}: {sentence}")


def _worded(features: Iterable[Feature], conjunction: str) -> str:
    *others, last = (feature.value for feature in in_order(features))
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def ignored_notes(by_plan: Mapping[str, tuple[str, Features]], approximated: Features = frozenset()) -> list[Note]:
    """Give one note for all the plans that have the same method and the same ignored features."""
    plans: dict[tuple[str, Features], list[str]] = {}
    for name, (method, ignored) in by_plan.items():
        if ignored:
            plans.setdefault((method, ignored), []).append(name)
    return [ignored_note(method, ignored, names, approximated) for (method, ignored), names in plans.items()]
