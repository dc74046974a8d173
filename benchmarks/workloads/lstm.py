"""An LSTM on vectors of seven elements: thousands of operations on small arrays."""

from itertools import pairwise

import numpy as np


def lstm(main, extra, state, sequence):
    """A stack of LSTM cells with diagonal weights predicts the bits of the next character."""

    def sigmoid(v):
        return 1 / (1 + np.exp(-v))

    layers, b = len(main) // 2, sequence.shape[1]
    W = [list(np.reshape(main[2 * i], (4, b))) for i in range(layers)]
    B = [list(np.reshape(main[2 * i + 1], (4, b))) for i in range(layers)]
    hidden, cell = list(state[0::2]), list(state[1::2])
    total = 0.0
    for now, after in pairwise(sequence):
        v = now * extra[0]
        for i, ((wf, wi, wo, wc), (bf, bi, bo, bc)) in enumerate(zip(W, B, strict=True)):
            h = hidden[i]
            cell[i] = cell[i] * sigmoid(v * wf + bf) + sigmoid(h * wi + bi) * np.tanh(h * wc + bc)
            v = hidden[i] = sigmoid(v * wo + bo) * np.tanh(cell[i])
        guess = v * extra[1] + extra[2]
        total = total + np.sum(after * (guess - np.log(np.sum(np.exp(guess)) + 2)))
    return -total / (b * (len(sequence) - 1))


def make_lstm(layers, characters, bits=7, seed=0):
    r = np.random.default_rng(seed)
    inputs = {"main": r.random((2 * layers, 4 * bits)), "extra": r.random((3, bits))}
    sequence = r.integers(0, 2, (characters, bits)).astype(float)
    return inputs, {"state": r.random((2 * layers, bits)), "sequence": sequence}
