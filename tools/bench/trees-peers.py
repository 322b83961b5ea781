"""Fits boosters to the four fifths of a CSV file that tools/bench/workloads/trees.ts trains on, on one thread.

Usage: trees-peers.py FILE RESPONSE LEVELS. Prints a line of JSON for each peer, with the processor seconds of its fit,
the bytes of its saved model, and its quantiles for the other fifth.
"""
import json
import os
import sys
import time

os.environ["OMP_NUM_THREADS"] = "1"

import lightgbm
import pandas
import xgboost

path, response, levels = sys.argv[1:]
levels = [float(level) for level in levels.split(",")]
table = pandas.read_csv(path, keep_default_na=False, na_values=["", "NA"])
table = table.astype({name: "category" for name in table.select_dtypes(exclude="number")})


def split(rows):
    is_fifth = pandas.RangeIndex(len(rows)) % 5 == 4
    return rows[~is_fifth], rows[is_fifth]


def covariates(rows):
    return rows.drop(columns=response)


def report(name, began, size, predict):
    seconds = time.process_time() - began
    print(json.dumps({"name": name, "seconds": seconds, "bytes": size(), "quantiles": predict()}))


def run_lightgbm(name, rows, watched=None):
    began = time.process_time()
    data = lightgbm.Dataset(covariates(rows), rows[response])
    stopping = {}
    if watched is not None:
        stopping = {"num_boost_round": 2000, "valid_sets": [data.create_valid(covariates(watched), watched[response])]}
    settings = {"objective": "quantile", "num_threads": 1, "seed": 1, "verbose": -1, "early_stopping_round": 50 if stopping else 0}
    models = [lightgbm.train({**settings, "alpha": level}, data, **stopping) for level in levels]
    report(name, began, lambda: sum(len(model.model_to_string()) for model in models),
           lambda: [model.predict(covariates(test)).tolist() for model in models])


training, test = split(table)
run_lightgbm("LightGBM stopped", *split(training))
run_lightgbm("LightGBM", training)
began = time.process_time()
model = xgboost.XGBRegressor(objective="reg:quantileerror", quantile_alpha=levels, enable_categorical=True, n_jobs=1, random_state=1)
model.fit(covariates(training), training[response])
report("XGBoost", began, lambda: len(model.get_booster().save_raw("json")),
       lambda: model.predict(covariates(test)).reshape(len(test), -1).T.tolist())
