"""Set a score, such as for pain, and have it spoken."""

from vepbci.apps import App, Figure, Scene, Section, Speak


class Score(App):
    class Options(Section):
        highest: int = 10

    score = 0

    def select(self, target, probabilities=None):
        label = self.paradigm.labels[target]
        if label == "say":
            self.effects.append(Speak(f"{self.score} out of {self.options.highest}"))
        else:
            self.score = min(max(self.score + (1 if label == "more" else -1), 0), self.options.highest)

    def scene(self):
        return Scene(figures=(Figure("text", 0.5, 0.5, 1, 0.8, text=str(self.score)),))

    def result(self):
        return {"score": self.score}
