import numpy as np

import nostradamus
from nostradamus.models import Fitted, Model, Prediction, Range


class RecentMean(Model):
    def defaults(self, shape):
        return [{"points": 4}]

    def space(self, shape):
        return {"points": Range(1, 24)}

    def fit(self, histories, params, context):
        return FittedMean(params["points"], context.horizon)


class FittedMean(Fitted):
    def __init__(self, points, horizon):
        self.points, self.horizon = points, horizon

    def predict(self, histories):
        return Prediction(np.array([[h.y[-self.points :].mean()] * self.horizon for h in histories]))


def register():
    nostradamus.register_model("recent_mean", RecentMean, description="The mean of the latest values", preset="fast")
