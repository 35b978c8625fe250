"""Gives Schemathesis's bodies a real file and a real dataset, so that their options get past the first check."""

import os

import schemathesis

from tests.service.support import monthly


@schemathesis.hook
def before_call(context, case, kwargs):
    if "/datasets/" in case.path and "wait" in (case.query or {}):
        case.query["wait"] = 0.01  # the fuzzed jobs, which it would wait for, never run
    if not isinstance(case.body, dict):
        return
    if case.body.get("file"):
        case.body["file"] = monthly()
    if case.path.endswith("/forecasts"):
        case.body["wait"] = 0
    if case.body.get("based_on"):
        case.body["based_on"] = os.environ["FUZZ_JOB"]
    if case.path.endswith("/jobs"):
        case.body["dataset_id"] = os.environ["FUZZ_DATASET"]
