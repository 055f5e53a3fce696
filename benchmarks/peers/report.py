"""Results as a Markdown table, a plot and a JSON file."""

import dataclasses
import json
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from benchmarks.peers.contenders import PEERS, RETUNED, SHIPPED
from benchmarks.peers.measure import Result

_YARDSTICKS = ("botsort", "bytetrack")
_MEANS = ("HOTA", "IDF1", "MOTA")


@dataclass(frozen=True)
class Summary:
    """One tracker on one suite or case: means over cases and seeds, switches summed over cases."""

    group: str
    tracker: str
    cases: int
    scores: dict[str, float]
    switches: float
    ms: float
    time_ratios: dict[str, float]


def save(path: Path, results: list[Result]) -> None:
    rows = ",\n".join(json.dumps(dataclasses.asdict(result)) for result in results)
    path.write_text(f"[\n{rows}\n]\n")


def load(path: Path) -> list[Result]:
    try:
        return [Result(**row) for row in json.loads(path.read_text())]
    except (TypeError, ValueError) as error:
        raise ValueError(f"{path}: not a file of saved results: {error}") from None


def merge(results: Iterable[Result]) -> list[Result]:
    """Keep the latest result of each tracker, case and seed."""
    return list({(r.suite, r.case, r.tracker, r.seed): r for r in results}.values())


def summarise(results: list[Result], by_case: bool = False) -> list[Summary]:
    groups: dict[str, dict[str, list[Result]]] = defaultdict(lambda: defaultdict(list))
    for result in results:
        group = f"{result.suite}: {result.case}" if by_case else result.suite
        groups[group][result.tracker].append(result)
    return [_summary(group, runs) for group in groups for runs in groups[group].values()]


def _summary(group: str, runs: list[Result]) -> Summary:
    cases = [run.case for run in runs]
    count = len(set(cases))

    def total(values: Iterable[float]) -> float:
        """Sum, over the cases, the mean over each one's seeds."""
        return sum(value / cases.count(case) for value, case in zip(values, cases, strict=True))

    scores = {key: total(run.scores[key] for run in runs) / count for key in _MEANS}
    ms = total(run.ms for run in runs)
    ratios = {
        peer: ms / total(run.peer_ms[peer] for run in runs)
        for peer in _YARDSTICKS
        if all(peer in run.peer_ms for run in runs)
    }
    switches = total(run.scores["IDSW"] for run in runs)
    return Summary(group, runs[0].tracker, count, scores, switches, ms / count, ratios)


def table(summaries: list[Summary]) -> str:
    header = ["suite", "tracker", "cases", *_MEANS, "switches", "ms a frame"]
    header += [f"time / {PEERS[peer]}" for peer in _YARDSTICKS]
    rows = [header, ["---"] * 2 + ["---:"] * (len(header) - 2)]
    for s in summaries:
        row = [s.group, PEERS.get(s.tracker, f"`{s.tracker}`"), str(s.cases)]
        row += [f"{s.scores[key]:.1f}" for key in _MEANS] + [f"{s.switches:.0f}", f"{s.ms:.2f}"]
        ratios = [s.time_ratios.get(peer) for peer in _YARDSTICKS]
        rows.append(row + ["" if ratio is None else f"{ratio:.2f}" for ratio in ratios])
    return _markdown(rows)


def lead_table(results: list[Result], ours: str) -> str:
    """HOTA of one filter beside the best peer's, among those that ran on the same cases."""
    rows = [["suite", f"`{ours}`", "best peer as shipped", "best peer retuned", "lead"]]
    rows.append(["---", "---:", "---", "---", "---:"])
    cases: dict[tuple[str, str], set[str]] = defaultdict(set)
    for result in results:
        cases[result.suite, result.tracker].add(result.case)
    hota = {(s.group, s.tracker): s.scores["HOTA"] for s in summarise(results)}
    for suite in [suite for suite, tracker in hota if tracker == ours]:
        rivals = {p: hota[suite, p] for p in PEERS if cases[suite, p] == cases[suite, ours]}
        row = [suite, f"{hota[suite, ours]:.1f}"]
        for group in (SHIPPED, RETUNED):
            best = max(sorted(rivals.keys() & group), key=rivals.__getitem__, default=None)
            row.append(f"{rivals[best]:.1f} {PEERS[best]}" if best else "")
        rows.append(row + [f"{hota[suite, ours] - max(rivals.values()):+.1f}" if rivals else ""])
    return _markdown(rows)


def _markdown(rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def plot(path: Path, summaries: list[Summary], ours: str) -> None:
    """Draw the HOTA of one filter and of the peers, a row for each suite."""
    from matplotlib.figure import Figure

    suites = list(dict.fromkeys(summary.group for summary in summaries))
    figure = Figure(figsize=(7, 1.2 + 0.28 * len(suites)), layout="constrained")
    axes = figure.add_subplot()
    for label, names, style in (
        ("peers as shipped", SHIPPED, {"color": "#999999", "marker": "s"}),
        ("peers retuned", RETUNED, {"color": "#d9822b", "marker": "D"}),
        (ours, [ours], {"color": "#0b62c4", "marker": "o"}),
    ):
        shown = [summary for summary in summaries if summary.tracker in names]
        rows = [suites.index(summary.group) for summary in shown]
        axes.scatter([summary.scores["HOTA"] for summary in shown], rows, 24, label=label, **style)
    axes.set_yticks(range(len(suites)), suites)
    axes.set(xlabel="HOTA", ylim=(len(suites) - 0.5, -0.5))
    axes.grid(alpha=0.25)
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    figure.savefig(path, dpi=110)
