"""The sentences that go with the tables: the verdict, availability, and what could be seen."""

from collections.abc import Iterable, Sequence

from reknit.tables.layout import Toned
from reknit.tables.traffic import darkness
from reknit.v1.result_pb2 import Blackout, Coverage, Incident, Result, Summary
from reknit.wording import blackout_text, counted, duration_text, number

_TONES = {"passed": "good", "failed": "bad", "inconclusive": "warn"}


def verdict_of(result: Result) -> str:
    """A broken testbed fails a run that expects nothing, too."""
    return "failed" if result.unmet else result.verdict


def verdict_lines(result: Result) -> list[str]:
    verdict = verdict_of(result)
    return [
        *([Toned(f"Verdict: {verdict}", _TONES.get(verdict, "warn"))] if verdict else []),
        *(Toned(f"expectation not met: {text}", "bad") for text in result.unmet),
        *(Toned(f"not checked: {text}", "warn") for text in result.unchecked),
        *(f"note: {text}" for text in result.notes),
    ]


def availability_text(summary: Summary) -> str:
    kinds = {"measured_availability": "measured", "availability": "planned"}
    shares = [
        f"{number(100 * getattr(summary, name))}% {kind}"
        for name, kind in kinds.items()
        if summary.HasField(name)
    ]
    window = f" over {number(summary.window_s)} s" * summary.HasField("window_s")
    return f"Availability{window}: {', '.join(shares)}." * bool(shares)


def worst_blackout_text(blackouts: Iterable[Blackout]) -> str:
    if (worst := max(blackouts, key=darkness, default=None)) is None:
        return "No blackout."
    return f"Worst blackout: {blackout_text(worst)}."


def coverage_text(coverage: Coverage) -> str:
    limits = [f"A gap under {coverage.shortest_visible_ms:g} ms may go unseen, away from a fault"]
    if coverage.pairs_left_out:
        limits.append(f"{coverage.pairs_left_out:.0f} pairs of routers are not probed")
    if coverage.stalls:
        longest = duration_text(coverage.longest_stall_ms)
        limits.append(
            f"the machine stalled {counted(coverage.stalls, 'time')}, for up to {longest}"
        )
    return f"{'; '.join(limits)}."


def unwatched_text(coverage: Coverage) -> str:
    length = duration_text(1000 * coverage.unwatched_s)
    text = f"Nothing is known of {length}, in which the probe process or the flow process was dead."
    return Toned(text * bool(coverage.unwatched_s), "warn")


def probes_text(incidents: Sequence[Incident]) -> str:
    known = sorted({i.probe_interval_ms for i in incidents if i.HasField("probe_interval_ms")})
    spacings = " or ".join(dict.fromkeys(f"{ms:.3g}" for ms in known))
    return f"The packets that show the outages were {spacings} ms apart." * bool(known)
