"""Draws sampler.png and arrows.png, which are boxes and arrows."""

from pathlib import Path

from matplotlib.figure import Figure

GREY, BLUE, GREEN = "#eeeeee", "#dbe9f6", "#dff0d8"


def diagram(name, size, boxes, links):
    """`boxes` maps a key to (x, y, text, colour), and each link is (from, to, label)."""
    figure = Figure(figsize=size)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, size[0]), ylim=(0, size[1]))
    axes.axis("off")
    drawn = {}
    for key, (x, y, text, colour) in boxes.items():
        frame = {"boxstyle": "round,pad=0.5", "facecolor": colour, "edgecolor": "grey"}
        drawn[key] = axes.text(x, y, text, ha="center", va="center", bbox=frame, fontsize=9.5)
    figure.draw_without_rendering()
    for start, end, label in links:
        (x0, y0), (x1, y1) = boxes[start][:2], boxes[end][:2]
        ends = {"patchA": drawn[start].get_bbox_patch(), "patchB": drawn[end].get_bbox_patch()}
        axes.annotate(
            "", (x1, y1), (x0, y0), arrowprops={"arrowstyle": "-|>", "color": "k", **ends}
        )
        backing = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        axes.text(
            (x0 + x1) / 2,
            (y0 + y1) / 2,
            label,
            ha="center",
            va="center",
            size=8,
            bbox=backing if label else None,
        )
    figure.savefig(Path(__file__).with_name(name), dpi=110)


def sampler():
    boxes = {
        "model": (1, 4.6, "Python\nfunction", GREY),
        "graph": (3.3, 4.6, "graph of draws,\noperations and checks", GREY),
        "narrowed": (7.2, 4.6, "function of standard normals:\nweight, distance, result", GREY),
        "pilots": (7.7, 3.3, "pilots: strata, modes, a schedule,\nand a proposal to test", BLUE),
        "enumeration": (1.4, 1.8, "enumeration", GREEN),
        "filtering": (3.7, 1.8, "filtering", GREEN),
        "importance": (6, 1.8, "importance", GREEN),
        "annealing": (8.3, 1.8, "annealing", GREEN),
        "samples": (4.85, 0.5, "Samples, with errors and warnings", GREY),
    }
    links = [
        ("model", "graph", ""),
        ("graph", "narrowed", "narrowing"),
        ("narrowed", "pilots", ""),
        ("graph", "enumeration", "few discrete states"),
        ("narrowed", "filtering", ""),
        ("pilots", "importance", "it passes"),
        ("pilots", "annealing", "it fails"),
        *((x, "samples", "") for x in ("enumeration", "filtering", "importance", "annealing")),
    ]
    diagram("sampler.png", (9.5, 5.2), boxes, links)


def tower():
    boxes = {
        "bottom": (1.3, 3, "bottom\nruns a program, or fails", GREY),
        "preimage": (5, 3, "preimage\nexact sets, run backwards", GREY),
        "abstract": (8.7, 3, "abstract preimage\nrectangles that cover them", GREY),
        "bottom*": (1.3, 0.7, "bottom*\none random run", BLUE),
        "preimage*": (5, 0.7, "preimage*\nthe exact semantics", BLUE),
        "abstract*": (8.7, 0.7, "abstract preimage*\ncovers, and narrowing", BLUE),
    }
    links = [
        *((a + star, b + star, label) for star in ("", "*") for a, b, label in ACROSS),
        *(
            (x, x + "*", "add the random source\nand the branch trace")
            for x in ("bottom", "preimage", "abstract")
        ),
    ]
    diagram("arrows.png", (10, 3.7), boxes, links)


ACROSS = [("bottom", "preimage", "lift"), ("preimage", "abstract", "approximate")]

if __name__ == "__main__":
    sampler()
    tower()
