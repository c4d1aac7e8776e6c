"""A log-log line chart as SVG."""

import math

COLOURS = ["#1f6fb2", "#d9730d", "#2b8a3e", "#c92a2a", "#7048e8", "#8d6e63", "#d6336c", "#495057"]
LEFT, RIGHT, TOP, BOTTOM = 70, 470, 40, 320


def decades(values: list[float]) -> range:
    return range(math.floor(math.log10(min(values))), math.ceil(math.log10(max(values))) + 1)


def chart(title: str, unit: str, curves: dict[str, list[tuple[int, float]]]) -> str:
    across = decades([size for curve in curves.values() for size, _ in curve])
    up = decades([value for curve in curves.values() for _, value in curve])

    def x(size: float) -> float:
        return LEFT + (RIGHT - LEFT) * (math.log10(size) - across[0]) / (len(across) - 1)

    def y(value: float) -> float:
        return BOTTOM - (BOTTOM - TOP) * (math.log10(value) - up[0]) / (len(up) - 1)

    parts = [
        '<svg xmlns="http://www.w3.org/2000/svg" width="600" height="370" font-family="sans-serif" font-size="12">',
        '<rect width="600" height="370" fill="white"/>',
        f'<text x="{LEFT}" y="22" font-size="15">{title}</text>',
        f'<text x="{(LEFT + RIGHT) / 2}" y="358" text-anchor="middle">size</text>',
    ]
    for size in (10**power for power in across):
        parts.append(f'<path d="M{x(size):.1f} {TOP}V{BOTTOM}" stroke="#ddd"/>')
        parts.append(f'<text x="{x(size):.1f}" y="{BOTTOM + 18}" text-anchor="middle">{size:,}</text>')
    for value in (10.0**power for power in up):
        parts.append(f'<path d="M{LEFT} {y(value):.1f}H{RIGHT}" stroke="#ddd"/>')
        parts.append(f'<text x="{LEFT - 6}" y="{y(value) + 4:.1f}" text-anchor="end">{value:g} {unit}</text>')
    for index, (name, curve) in enumerate(curves.items()):
        colour = COLOURS[index % len(COLOURS)]
        points = " ".join(f"{x(size):.1f},{y(value):.1f}" for size, value in curve)
        parts.append(f'<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="2"/>')
        parts.append(f'<text x="{RIGHT + 20}" y="{TOP + 10 + 18 * index}" fill="{colour}">{name}</text>')
    return "\n".join([*parts, "</svg>\n"])
