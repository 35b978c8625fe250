"""Trains the pretrained model on synthetic series: python -m training.

``regimes`` sets the mix of calendars, lengths and horizons, and ``generator`` draws series that vary in:

- trend: growth that wanders and slows, random walks, mean reversion, breaks, slumps and business cycles;
- season: evolving shapes of any period, additive to multiplicative, with weekends, holidays and moving feasts;
- noise: correlation, heavy tails, calm and wild spells, outliers;
- process: seasonal ARIMA, stochastic and lopsided cycles, delayed feedback;
- recording: counts, intermittent demand, late starts, filled gaps, held values and negative values.

The loss is the pinball loss, divided by a power of the network's own band width so that wild series do not dominate.
The optimiser is SOAP. A run needs 1 GB of memory, and goes on from its checkpoint: delete that to start afresh. The
weights are half-precision arrays with no pickle; score another file with ``benchmarks.pretrained --weights``.
"""
