"""The stored baselines in words."""

from collections.abc import Iterator

from sqlite_utils import Database

from models.seizure.baseline import SETTLED_MINUTES, Baseline, BaselineRecord
from models.seizure.onset import RISES_BPM
from models.seizure.precursor import INDICES


def describe_baselines(db: Database) -> Iterator[str]:
    rows = db.execute(
        "SELECT gateway_id, onset_method, minutes FROM baselines WHERE length(minutes)"
    ).fetchall()
    if not rows:
        yield "Nothing has been learnt, so the population's limits apply."
    for gateway_id, method, minutes in rows:
        baseline = Baseline(method, BaselineRecord(method, minutes))
        rises = (
            f"{baseline.onset_limit * bpm:.0f} a minute for {span_s} s" for span_s, bpm in RISES_BPM.items()
        )
        rise = f", a rise of about {' or '.join(rises)}" * (method == "rise")
        hours = baseline.learnt_minutes / 60
        yield f"{gateway_id}: {hours:.1f} hours learnt; it settles at {SETTLED_MINUTES // 60}."
        yield f"Onset limit at normal sensitivity: {baseline.onset_limit:.2f} times the population's{rise}."
        mspc, whose = baseline.precursor, "wearer's own" if baseline.has_own_precursor else "population's"
        yield f"Precursor model: the {whose}, with a limit on Q of {mspc.q_limit:.3f}."
        for name, mean, scale in zip(INDICES, mspc.mean, mspc.scale, strict=True):
            yield f"  {name:12} {mean:9.2f} ± {scale:.2f}"
