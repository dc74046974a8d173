"""Runs the topics named on the command line, or all of them."""

import sys
from importlib import import_module

TOPICS = (
    "recording",
    "replay",
    "array_code",
    "preaccumulation",
    "low_level",
    "solvers",
    "sparse",
    "importing",
    "inspection",
    "processes",
    "doctests",
)

print("| measure | ratio | target | | measured |\n| --- | ---: | ---: | --- | --- |")
for topic in sys.argv[1:] or TOPICS:
    for figure in import_module(f"benchmarks.{topic}").figures():
        print(figure, flush=True)
