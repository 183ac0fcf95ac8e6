"""A named check of a fit."""

from dataclasses import dataclass

from .._errors import ArmillaryError

QUESTIONS = ("convergence", "search", "fit")
STATUSES = ("pass", "note", "caution", "fail")


@dataclass(frozen=True)
class Check:
    """One finding about a fit, which ``Result.checks`` holds and the result file keeps.

    ``question`` is the one that it answers: ``"convergence"`` (are these draws the posterior?),
    ``"search"`` (what could have been missed?) or ``"fit"`` (does the model describe the data?).
    ``name`` is for programs to find it by, and ``message`` is a sentence for people.
    ``status`` is ``"pass"``, ``"note"`` (a statement, not a worry), ``"caution"`` or ``"fail"``.
    All but passes are printed with the result. A failed check of convergence is also a problem.
    """

    question: str
    name: str
    status: str
    message: str

    def __post_init__(self) -> None:
        for key, allowed in (("question", QUESTIONS), ("status", STATUSES)):
            if (value := getattr(self, key)) not in allowed:
                raise ArmillaryError(
                    f"A Check's {key} must be one of {', '.join(allowed)}, not {value!r}."
                )
        if not isinstance(self.name, str) or not isinstance(self.message, str):
            raise ArmillaryError("A Check's name and message must be text.")

    def __str__(self) -> str:
        if self.status == "fail":
            return f"{'POOR FIT' if self.question == 'fit' else 'FAILED'}: {self.message}"
        return f"Caution: {self.message}" if self.status == "caution" else self.message
