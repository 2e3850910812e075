"""Put `init`'s questions to whoever is at the keyboard."""

from sojourn.drafting.draft import Question
from sojourn.drafting.init import question_lines


def at_the_keyboard(question: Question) -> int | None:
    """The index of the answer. None if the user gives none, or the input has ended."""
    print(*question_lines(question), sep="\n")
    answers = {str(place + 1): place for place in range(len(question.options))} | {"y": 0, "yes": 0}
    answers |= dict.fromkeys(("n", "no"), 1) if len(question.options) == 2 else {}
    while True:
        try:
            answer = input("Type a number, or nothing to leave it open: ").strip().lower()
        except EOFError:
            print()
            return None
        if not answer or answer in answers:
            return answers.get(answer)
