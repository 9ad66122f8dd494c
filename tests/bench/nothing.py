"""How often a change is shown where there is none, and how often a weak one is found."""

import numpy as np
from bodies import Body, simulate, spoil
from library import AMPLITUDE

MANY, FEW = Body("disc", 32), Body("disc", 8, (690, 830))

# The body, the deviation of all gains, the loss of one fibre, and a disc's HbO in uM.
CASES = {
    "noise alone": (MANY, 0, 0, 0),
    "2 % gains": (MANY, 0.02, 0, 0),
    "one fibre 10 % down": (MANY, 0, 0.1, 0),
    "one fibre 3 % down": (MANY, 0, 0.03, 0),
    "32 channels": (FEW, 0, 0, 0),
    "32 channels, 2 % gains": (FEW, 0.02, 0, 0),
    "a 1 uM disc beside a fibre 6 % down": (MANY, 0, 0.06, 1),
}


def disc(height):
    return lambda x: np.outer([height, 0], np.hypot(x[:, 0] - 24, x[:, 1] - 5) < 8)


def run(dosi, reconstruct, given):
    print("| Case | Draws that show a change |")
    for name, (body, gains, loss, height) in CASES.items():
        channels, empty = simulate(dosi, body, None)
        _, filled = simulate(dosi, body, disc(float(height)))
        shown = 0
        for seed in range(given.seed, given.seed + 10 * given.count):
            random = np.random.default_rng(seed)
            data = spoil(channels, filled, random, 0.01, gains, False)
            for ids in channels[:2]:
                data[AMPLITUDE] *= 1 - loss * (ids == 1)
            reference = dosi.scan(channels, spoil(channels, empty, random, 0.01, 0, False))
            model = body.model(dosi, 0.6)
            shown += reconstruct(dosi, model, dosi.scan(channels, data), reference, given)[0].any()
            dosi.close()
        print(f"| {name} | {shown} of {10 * given.count} |", flush=True)
