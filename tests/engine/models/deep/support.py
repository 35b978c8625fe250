import numpy as np

from nostradamus.models.base import History
from nostradamus.models.deep import models

NETWORKS = [models.DeepMlp, models.Elman, models.Lstm, models.Gru, models.Esn, models.Cnn, models.Tcn]


def histories(series, horizon, past=None):
    pasts = past or [np.empty((len(y), 0)) for y in series]
    return [
        History(key, y, 0, np.empty((len(y) + horizon, 0)), columns, np.arange(len(y) + horizon, dtype=float))
        for key, (y, columns) in enumerate(zip(series, pasts, strict=True))
    ]
