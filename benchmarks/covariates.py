"""Holdout MAE with and without known covariates. The file's last horizon is hidden, to stand for the future.

python -m benchmarks.covariates FILE --target users --horizon 24 --known temp hum weather holiday
"""

import argparse

import nostradamus


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("file")
    parser.add_argument("--target", required=True)
    parser.add_argument("--horizon", type=int, required=True)
    parser.add_argument("--known", nargs="+", required=True)
    parser.add_argument("--preset", default="balanced")
    arguments = parser.parse_args()
    data = nostradamus.read(
        arguments.file, target=arguments.target, known_covariates=[], past_covariates=arguments.known
    )
    table = data.frame.join(data._covariates)
    table.loc[table.groupby("unique_id").tail(arguments.horizon).index, "y"] = None
    errors = []
    for known in ([], arguments.known):
        result = nostradamus.forecast(
            table, arguments.horizon, preset=arguments.preset, known_covariates=known, past_covariates=[]
        )
        errors.append(result.summary.holdout.mae)
        print(f"{'with' if known else 'without':8} holdout MAE {errors[-1]:.4g} in {result.summary.seconds:.0f} s")
    print(f"{1 - errors[1] / errors[0]:.1%} lower with covariates")


if __name__ == "__main__":
    main()
