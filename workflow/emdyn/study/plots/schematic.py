"""Figure 1: the flow-rate network, the Runge-Kutta step and the resolvent, as configured."""

from fractions import Fraction

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from emdyn.api.report.style import BLUE, GREEN, GREY, ORANGE, PAGE_WIDTH
from emdyn.core.settings import Architecture
from emdyn.models.ring.flow import TABLEAUS
from emdyn.models.ring.polynomial import monomials
from emdyn.storage.conversions import method_of
from emdyn.study.results import Result

Node = tuple[str, str | None]  # text and colour; a state has no box
PHI, STEP = r"$\phi_\mathbf{A}$", r"$\mathbf{f}_\mathbf{A}$"


def schematic(results: list[Result]) -> Figure:
    architecture = method_of(results[0].settings).architecture
    figure = Figure(figsize=(PAGE_WIDTH, 4.4))
    rows = figure.subplots(3, height_ratios=[1, 1.9, 0.45])
    for axes, draw in zip(rows, (_flow_rate, _runge_kutta, _composition), strict=True):
        axes.set_title(draw(axes, architecture), loc="left")
        axes.set(xlim=(0, 1), ylim=(-1, 1))
        axes.set_axis_off()
    return figure


def _chain(axes: Axes, nodes: list[Node], y: float = 0) -> list[Text]:
    """Boxes from left to right, joined by arrows."""
    boxes = []
    for index, (text, colour) in enumerate(nodes):
        box = {
            "boxstyle": "round,pad=0.45",
            "fc": f"{colour}30" if colour else "none",
            "ec": colour or "none",
        }
        x = 0.04 + 0.9 * index / (len(nodes) - 1)
        boxes.append(axes.text(x, y, text, ha="center", va="center", bbox=box))
        if index:
            _arrow(axes, boxes[-2], boxes[-1])
    return boxes


def _arrow(axes: Axes, start: Text, end: Text, bend: float = 0, colour: str = "black") -> None:
    patches = {"patchA": start.get_bbox_patch(), "patchB": end.get_bbox_patch()}
    style = {"arrowstyle": "-|>", "color": colour, "lw": 0.8, "connectionstyle": f"arc3,rad={bend}"}
    axes.annotate("", end.get_position(), start.get_position(), arrowprops=style | patches)


def _flow_rate(axes: Axes, architecture: Architecture) -> str:
    width, channels = architecture.width, architecture.channels
    nodes: list[Node] = [(r"$\mathbf{x}$", None), *[("standardise", GREY)] * architecture.normalize]
    if architecture.is_monomial:
        regressors = f"{len(monomials(width))} monomials $\\mathbf{{r}}$\nwidth {width}"
        sharing = "shared" if architecture.is_homogeneous else "per site"
        nodes += [(regressors, ORANGE), (f"$\\mathbf{{A\\,r}}$\n{sharing}", BLUE)]
    else:
        layer, first, second = {
            "convolutional": ("CNN", f"width {width}, {channels} channels", "point-wise"),
            "local": ("Local", f"width {width}, {channels} channels", "point-wise"),
            "dense": ("DNN", f"{channels} $N_x$ units", "$N_x$ units"),
        }[architecture.representation]
        nodes += [
            (f"{layer}$_1$\n{first}\n{architecture.activation}", BLUE),
            (r"$\mathbf{z}^2$", ORANGE),
            (r"$[\mathbf{z}, \mathbf{z}^2]$", ORANGE),
            (f"{layer}$_2$\n{second}\nlinear", BLUE),
        ]
    boxes = _chain(axes, [*nodes, (r"$\phi_\mathbf{A}(\mathbf{x})$", None)], y=-0.15)
    if not architecture.is_monomial:
        _arrow(axes, boxes[-5], boxes[-3], bend=-0.3)
    return f"Flow rate {PHI}"


def _runge_kutta(axes: Axes, architecture: Architecture) -> str:
    tableau = TABLEAUS[architecture.integrator]
    nodes: list[Node] = [(r"$\mathbf{x}$", None)]
    for stage, (_, reach) in enumerate(tableau, 1):
        nodes.append((f"{PHI}\n$\\mathbf{{k}}_{stage}$", BLUE))
        if reach:
            nodes.append((f"$\\mathbf{{x}} + {_factor(reach)}\\mathbf{{k}}_{stage}$", GREY))
    boxes = _chain(
        axes, [*nodes, ("$+$", GREY), (r"$\mathbf{f}_\mathbf{A}(\mathbf{x})$", None)], y=0.1
    )
    total = len(boxes) - 2
    for stage in range(2, total, 2):  # a short arrow must bend more, to clear the boxes
        _arrow(axes, boxes[0], boxes[stage], bend=-0.1 - 0.9 / stage, colour=GREY)
    for term in [0, *range(1, total - 1, 2)]:
        _arrow(axes, boxes[term], boxes[total], bend=0.1 + 0.9 / (total - term), colour=GREY)
    terms = " + ".join(f"{_factor(w)}\\mathbf{{k}}_{i}" for i, (w, _) in enumerate(tableau, 1))
    return (
        f"{architecture.integrator.upper()} step {STEP}$(\\mathbf{{x}}) = \\mathbf{{x}} + {terms}$"
    )


def _factor(multiple: float) -> str:
    divisor = Fraction(multiple).limit_denominator(12).denominator
    return r"\delta t\,\," if divisor == 1 else rf"\frac{{\delta t}}{{{divisor}}}"


def _composition(axes: Axes, architecture: Architecture) -> str:
    count, step = architecture.compositions, (STEP, GREEN)
    steps: list[Node] = [step] * count if count <= 6 else [step, step, ("…", None), step]
    _chain(axes, [(r"$\mathbf{x}_{k-1}$", None), *steps, (r"$\mathbf{x}_k$", None)])
    length = rf"$N_c = {count}$ step{'s' * (count > 1)} of $\delta t$"
    return r"Resolvent $\mathbf{F}_\mathbf{A}$: " + length
