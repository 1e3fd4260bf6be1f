"""The ways of finding a seizure's onset that a user can choose between."""

from models.seizure.jeppesen import JeppesenMonitor
from models.seizure.onset import OnsetMonitor, RiseMonitor

ONSET_MONITORS: dict[str, type[OnsetMonitor]] = {"rise": RiseMonitor, "jeppesen": JeppesenMonitor}
