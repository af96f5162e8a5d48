"""Solve a PRISM model with Storm, and print the mean of each reward as JSON.

Usage: solve.py MODEL CONSTANTS TIME [STORM OPTIONS...], where TIME is `steady` or a number.
One distribution serves all the rewards, which is faster than one query for each.
"""

import json
import operator
import sys

import stormpy


def solve(path: str, constants: str, time: str) -> dict[str, float]:
    program = stormpy.parse_prism_program(path, prism_compat=True)
    program = stormpy.preprocess_symbolic_input(program, [], constants)[0].as_prism_program()
    chain = stormpy.build_sparse_model_with_options(program, stormpy.BuilderOptions(True, False))
    environment = stormpy.Environment()
    if time == "steady":
        chances = stormpy.compute_steady_state_distribution(environment, chain).get_values()
    else:
        everywhere, nowhere = (stormpy.BitVector(chain.nr_states, value) for value in (True, False))
        chances = stormpy.compute_transient_probabilities(environment, chain, everywhere, nowhere, float(time))
    return {name: sum(map(operator.mul, chances, model.state_rewards)) for name, model in chain.reward_models.items()}


if __name__ == "__main__":
    stormpy.set_settings(sys.argv[4:])
    stormpy.set_loglevel_error()
    print(json.dumps(solve(*sys.argv[1:4])))
