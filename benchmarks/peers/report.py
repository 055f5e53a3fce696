"""Results as a Markdown table, a plot and a JSON file."""

import dataclasses
import json
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from statistics import mean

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


def plot(path: Path, summaries: list[Summary]) -> None:
    """Draw HOTA against time, a panel for each suite; time is a ratio where BoT-SORT ran too."""
    from matplotlib.figure import Figure

    suites = list(dict.fromkeys(summary.group for summary in summaries))
    columns = min(len(suites), 2)
    rows = -(-len(suites) // columns)
    figure = Figure(figsize=(5.5 * columns, 4.2 * rows), layout="constrained")
    for index, suite in enumerate(suites, 1):
        axes = figure.add_subplot(rows, columns, index)
        shown = [summary for summary in summaries if summary.group == suite]
        as_ratio = all("botsort" in summary.time_ratios for summary in shown)
        times = [s.time_ratios["botsort"] if as_ratio else s.ms for s in shown]
        accuracies = [s.scores["HOTA"] for s in shown]
        axes.set(title=suite, xscale="log", ylabel="HOTA")
        axes.set(xlabel="time a frame / BoT-SORT's" if as_ratio else "ms a frame")
        axes.set(xlim=(min(times) / 1.6, max(times) * 3))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.tick_params(which="minor", labelbottom=False)
        axes.grid(alpha=0.25)
        for summary, time, accuracy, height in zip(
            shown, times, accuracies, _spread(accuracies), strict=True
        ):
            colour, marker = ("#666666", "s") if summary.tracker in PEERS else ("#0b62c4", "o")
            axes.plot(time, accuracy, marker, color=colour)
            axes.annotate(
                PEERS.get(summary.tracker, summary.tracker),
                (time, accuracy),
                (time * 1.2, height),
                color=colour,
                fontsize=8,
                va="center",
                arrowprops={"arrowstyle": "-", "color": colour, "lw": 0.4, "relpos": (0, 0.5)},
            )
            axes.update_datalim([(time, height)])
        axes.margins(y=0.08)
    figure.savefig(path, dpi=110)


def _spread(heights: list[float]) -> list[float]:
    """Move labels apart, so that trackers that score alike stay legible."""
    gap = (max(heights) - min(heights)) / 24
    spread = list(heights)
    order = sorted(range(len(heights)), key=heights.__getitem__)
    for below, above in zip(order, order[1:], strict=False):
        spread[above] = max(spread[above], spread[below] + gap)
    return [height - (mean(spread) - mean(heights)) for height in spread]
