"""Each lab's answers, for one variant. A module works them out by hand, and holds them to what cr-node says."""

from collections.abc import Callable

from answers import birkhoff, cooperation, deadline, dongle, hidden_primary, learning, regions, roc, sensing_time, survey
from answers.sheet import Sheet

# By the labs' folders.
LABS: dict[str, Callable[[Sheet], list[str]]] = {
    "1-roc": roc.answers,
    "2-sensing-time": sensing_time.answers,
    "3-regions": regions.answers,
    "4-birkhoff": birkhoff.answers,
    "5-dongle": dongle.answers,
    "6-learning": learning.answers,
    "7-cooperation": cooperation.answers,
    "8-survey": survey.answers,
    "9-hidden-primary": hidden_primary.answers,
    "10-deadline": deadline.answers,
}
