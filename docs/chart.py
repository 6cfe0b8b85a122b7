#!/usr/bin/env python3
"""Draws the benchmark's table as a chart.

    cargo bench | python3 docs/chart.py > docs/performance.svg

Reads standard input, or the files named; docs/performance.md will do, since it holds the table.
"""

import fileinput
import math
import re
import sys
from html import escape

# Each peer's colour and marker. A peer has a column in the table, or is named in the column "Other".
PEERS = {
    "tokio-util": ("#0072b2", "M-5 0a5 5 0 1 0 10 0a5 5 0 1 0-10 0"),
    "swansong": ("#d55e00", "M0-5.5 5.5 0 0 5.5-5.5 0z"),
    "event-listener flag": ("#009e73", "M0-5 5 4H-5z"),
    "futures Abortable": ("#cc79a7", "M-4-4h8v8h-8z"),
    "a mutex and a slab": ("#8a6d00", "M0 5 5-4H-5z"),
}
WIDTH, LEFT, RIGHT, TOP, ROW = 920, 430, 890, 104, 24


def read_rows(lines):
    """The timed rows that have a peer, as (case, our cost, {peer: its cost over ours})."""
    head, rows = [], []
    for line in lines:
        cells = [cell.strip() for cell in line.strip().strip("|").split("|")]
        if cells[:2] == ["Case", "Unit"]:
            head = cells
        row = dict(zip(head, cells))
        if row.get("Unit") != "ns":
            continue
        row.update(other.split(": ") for other in row["Other"].split("; ") if other)
        found = {peer: re.search(r"\(([\d.]+)×\)", row.get(peer, "")) for peer in PEERS}
        ratios = {peer: float(it[1]) for peer, it in found.items() if it}
        if ratios:
            rows.append((row["Case"], row["aborter"], ratios))
    return rows


def text(x, y, words, anchor="start", extra=""):
    return f'<text x="{x:.0f}" y="{y}" text-anchor="{anchor}" {extra}>{escape(words)}</text>'


def marker(peer, x, y):
    colour, path = PEERS[peer]
    return f'<path transform="translate({x:.1f} {y})" d="{path}" fill="{colour}"/>'


def draw(rows):
    ratios = [ratio for _, _, peers in rows for ratio in peers.values()]
    low, high = min(0.5, min(ratios) / 1.2), max(2, max(ratios) * 1.2)
    bottom = TOP + ROW * len(rows)

    def x(ratio):
        return LEFT + (RIGHT - LEFT) * math.log(ratio / low) / math.log(high / low)

    height = bottom + 34
    title = "Each peer's time divided by aborter's"
    yield f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" viewBox="0 0 {WIDTH} {height}" font-family="sans-serif" font-size="12" fill="#222">'
    yield f"<title>{title}</title>"
    yield f'<rect width="{WIDTH}" height="{height}" fill="#fff"/>'
    yield text(16, 28, title, extra='font-size="17" font-weight="bold"')
    yield text(16, 48, "Right of the dark line, aborter is faster. The scale is logarithmic.")
    for index, peer in enumerate(PEERS):
        if any(peer in peers for _, _, peers in rows):
            yield marker(peer, 22 + 160 * index, 70)
            yield text(34 + 160 * index, 74, peer)

    yield text(LEFT - 12, TOP - 6, "aborter, ns", "end", 'font-weight="bold"')
    for index in range(0, len(rows), 2):
        yield f'<rect x="8" y="{TOP + ROW * index}" width="{WIDTH - 16}" height="{ROW}" fill="#f3f4f6"/>'
    for tick in (step * 10**power for power in range(-2, 4) for step in (1, 2, 5)):
        if low <= tick <= high:
            colour = "#222" if tick == 1 else "#d0d3d8"
            yield f'<path d="M{x(tick):.1f} {TOP}V{bottom}" stroke="{colour}"/>'
            yield text(x(tick), bottom + 18, f"{tick:g}×", "middle")

    for index, (case, cost, peers) in enumerate(rows):
        y = TOP + ROW * index + ROW // 2
        yield text(16, y + 4, case)
        yield text(LEFT - 12, y + 4, cost, "end")
        # Each peer sits a little lower than the last, so that a tie hides no marker.
        for offset, peer in zip((-4, 0, 4, 0, 0), PEERS):
            if peer in peers:
                yield marker(peer, x(peers[peer]), y + offset)
    yield "</svg>"


def main():
    sys.stdin.reconfigure(encoding="utf-8")
    sys.stdout.reconfigure(encoding="utf-8")
    try:
        rows = read_rows(fileinput.input(encoding="utf-8"))
    except OSError as error:
        sys.exit(f"chart.py: {error}")
    if not rows:
        sys.exit("chart.py: the input has no timed rows from `cargo bench`")
    print("\n".join(draw(rows)))


if __name__ == "__main__":
    main()
