"""The rows of the table, and the rules that judge them."""

from dataclasses import dataclass

HEADER = "| Work | Ours | Peer | Ratio | Accuracy | Target | Result |\n|---|---|---|---|---|---|---|"


@dataclass(frozen=True)
class Row:
    work: str
    ours: str
    target: str
    met: bool
    peer: str = ""
    ratio: str = ""
    accuracy: str = ""

    def markdown(self, judged: bool) -> str:
        result = ("met" if self.met else "**missed**") if judged else "not judged"
        return f"| {' | '.join([self.work, self.ours, self.peer, self.ratio, self.accuracy, self.target, result])} |"


@dataclass(frozen=True)
class Accuracy:
    text: str
    holds: bool


def duration(seconds: float) -> str:
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{figure(seconds * scale)} {unit}"


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def loss(name: str, ours: float, theirs: float) -> Accuracy:
    """A score where lower is better, and ours may be at most 1% above the peer's."""
    return Accuracy(f"{name} {ours:.4g} against {theirs:.4g} ({ours / theirs - 1:+.1%}; +1% allowed)", ours <= 1.01 * theirs)


def race(work: str, ours: float, peer: str, theirs: float, times: float, accuracy: Accuracy, capped: bool = False) -> Row:
    """We must be `times` as fast, and accurate. A peer that was stopped makes the ratio a lower bound."""
    bound, met = "≥ " if capped else "", theirs / ours >= times and accuracy.holds
    verdict = accuracy.text if accuracy.holds else f"**fails:** {accuracy.text}"
    return Row(work, duration(ours), f"{times:g}×", met, f"{peer} {bound}{duration(theirs)}", f"{bound}{figure(theirs / ours)}×", verdict)


def deadline(work: str, seconds: float, limit: float) -> Row:
    return Row(work, duration(seconds), f"< {duration(limit)}", seconds < limit)
