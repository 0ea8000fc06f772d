"""A doubt is a question that a file leaves open, with the options by which its user can
answer it."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Doubt:
    """If `assumed` says what the reader does meanwhile, this is a warning. Otherwise it is an
    error."""

    line: int | None
    question: str
    if_so: str  # Options, as they are to be typed.
    if_not: str
    assumed: str | None = None

    def __str__(self) -> str:
        choices = (("if so", self.if_so), ("if not", self.if_not))
        advice = "; ".join(f"{case}, pass {options}" for case, options in choices if options)
        question = self.question
        if self.assumed:
            question = f"{self.assumed}. {question[0].upper()}{question[1:]}"
        return f"{question}? I{advice[1:]}"
