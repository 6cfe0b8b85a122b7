#!/usr/bin/env python3
"""Runs the benchmark five times in a row, and writes the medians into the docs.

    python3 docs/report.py

It takes about ten minutes, and needs two idle cores. It rewrites the tables of docs/performance.md,
the chart, and the README's headline figures.
"""

import re
import subprocess
import sys
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median

sys.dont_write_bytecode = True
import chart

ROOT = Path(__file__).resolve().parent.parent
RUNS = 5
COLUMNS = ("tokio-util", "swansong", "event-listener flag")
HEADLINES = {
    "Check a signal": "check a live signal",
    "Start a wait": "park a wait and drop it",
    "Make a child": "make and drop a child",
    "Time work that waits": "a timeout on work that parks, then dropped",
    "Count a task": "track a ready future",
    "Time work that is ready": "a timeout on ready work",
}


@dataclass
class Case:
    """One row of the benchmark, with a figure from each run."""

    layer: str
    unit: str
    floor: str
    goal: str
    costs: list = field(default_factory=list)
    ratios: dict = field(default_factory=dict)

    def peer(self):
        """Whom the floor is a ratio to. A floor names its peer in brackets, unless that is tokio-util."""
        named = re.search(r"\((.*)\)", self.floor)
        return named[1] if named else next(iter(self.ratios), None)


def read_run(output, cases):
    layer, head = None, []
    for line in output.splitlines():
        cells = [cell.strip() for cell in line.strip("|").split("|")]
        if line.startswith("### "):
            layer = line[4:]
        elif cells[0] == "Case":
            head = cells
        elif len(cells) == len(head) and cells[0] != "---":
            row = dict(zip(head, cells))
            if not row["aborter"]:
                sys.exit(f"report.py: '{row['Case']}' was not measured. Are two cores idle?")
            case = cases.setdefault(row["Case"], Case(layer, row["Unit"], row["Floor"], row["Goal"]))
            case.costs.append(float(row["aborter"]))
            peers = [(name, row[name]) for name in COLUMNS if row[name]]
            peers += [other.split(": ") for other in row["Other"].split("; ") if other]
            for name, cell in peers:
                case.ratios.setdefault(name, []).append(float(re.search(r"\(([\d.]+)×\)", cell)[1]))


def digits(value):
    return f"{value:.0f}" if value >= 100 else f"{value:.3g}"


def table_row(name, case):
    peer = case.peer()
    cost = f"{digits(median(case.costs))} {case.unit}".removesuffix(" count")
    if peer is None:
        return f"| {name} | {cost} | no peer | | | |"
    ratios = case.ratios[peer]
    ratio = median(ratios)
    floor, goal = (re.sub(r" \(.*\)", "", it) for it in (case.floor, case.goal))
    if floor:
        floor += " met" if ratio >= float(floor[:-1]) else " **missed**"
    if peer != "tokio-util":
        name += f" *({peer})*"
    spread = f"{digits(min(ratios))} to {digits(max(ratios))}"
    return f"| {name} | {cost} | {digits(ratio)}× | {spread} | {floor or 'none'} | {goal or 'none'} |"


def tables(cases):
    layer = None
    for name, case in cases.items():
        if case.layer != layer:
            layer = case.layer
            yield f"\n### {layer}\n"
            yield "| Case | aborter | Ratio | Range | Floor | Goal |\n|---|--:|--:|--:|--:|--:|"
        yield table_row(name, case)
    yield ""


def headlines(cases):
    ratios = (median(cases[name].ratios["tokio-util"]) for name in HEADLINES.values())
    yield f"| {' | '.join(HEADLINES)} |"
    yield "|" + "--:|" * len(HEADLINES)
    yield f"| {' | '.join(f'{ratio:.1f}×' for ratio in ratios)} |"


def chart_rows(cases):
    for name, case in cases.items():
        peers = {peer: median(it) for peer, it in case.ratios.items() if peer in chart.PEERS}
        if case.unit == "ns" and peers:
            yield name, digits(median(case.costs)), peers


def replace(page, start, end, lines):
    """Puts `lines` in place of what lies between the first `start` in `page` and the next `end`."""
    path = ROOT / page
    before, rest = path.read_text(encoding="utf-8").split(start, 1)
    after = rest.split(end, 1)[1]
    path.write_text(before + start + "\n".join(lines) + end + after, encoding="utf-8")


def main():
    cases = {}
    for _ in range(RUNS):
        bench = ["cargo", "bench", "--quiet"]
        read_run(subprocess.check_output(bench, cwd=ROOT, encoding="utf-8"), cases)
    replace("docs/performance.md", "(performance.svg)\n", "\n## ", tables(cases))
    replace("README.md", "this crate is faster:\n\n", "\n\n", headlines(cases))
    svg = "\n".join(chart.draw(list(chart_rows(cases))))
    (ROOT / "docs/performance.svg").write_text(svg + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
