"""Writes this release's sample archives and pickle: `python -m tests.release.results`. Run it once, when releasing."""

import gzip
import pickle
from pathlib import Path

import nostradamus
from tests.release.stored import SHOPS

FOLDER = Path(__file__).with_name("results")

if __name__ == "__main__":
    target = FOLDER / nostradamus.__version__
    if target.exists():
        raise SystemExit(f"{target} is the record of a release. Raise the version first.")
    dataset = nostradamus.read(SHOPS.encode())
    result = nostradamus.forecast(dataset, preset="fast", models=["linear", "whofts", "pretrained"])
    target.mkdir(parents=True)
    (target / "dataset.zip").write_bytes(dataset._to_bytes())
    (target / "result.zip").write_bytes(result._to_bytes())
    (target / "both.pickle.gz").write_bytes(gzip.compress(pickle.dumps((dataset, result)), mtime=0))
    result.forecast.to_csv(target / "forecast.csv", index=False)
