"""Draws the chart for report.py."""

import math
from html import escape

# Each peer's colour and marker.
PEERS = {
    "tokio-util": ("#0072b2", "M-5 0a5 5 0 1 0 10 0a5 5 0 1 0-10 0"),
    "swansong": ("#d55e00", "M0-5.5 5.5 0 0 5.5-5.5 0z"),
    "event-listener flag": ("#009e73", "M0-5 5 4H-5z"),
    "futures Abortable": ("#cc79a7", "M-4-4h8v8h-8z"),
    "a mutex and a slab": ("#8a6d00", "M0 5 5-4H-5z"),
}
WIDTH, LEFT, RIGHT, TOP, ROW = 920, 430, 890, 104, 24


def text(x, y, words, anchor="start", extra=""):
    return f'<text x="{x:.0f}" y="{y}" text-anchor="{anchor}" {extra}>{escape(words)}</text>'


def marker(peer, x, y):
    colour, path = PEERS[peer]
    return f'<path transform="translate({x:.1f} {y})" d="{path}" fill="{colour}"/>'


def draw(rows):
    """The lines of the SVG. A row is (case, our cost, {peer: its cost over ours})."""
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
