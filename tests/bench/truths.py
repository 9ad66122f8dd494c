"""Kinds of truth that no single prior suits. Each gives shapes: functions of the points [n][d]
that are about 1 at their highest. Sizes are in mm."""

import numpy as np


def distance(points, centre):
    return np.linalg.norm(points - centre, axis=1)


def unit_vector(random, dimension):
    vector = random.normal(size=dimension)
    return vector / np.linalg.norm(vector)


def apart(body, random, radii):
    """Centres and radii of balls that do not touch; those that find no room are left out."""
    balls = []
    for radius in radii:
        for _ in range(100):
            centre = body.place(random, radius)
            if all(np.linalg.norm(centre - c) > radius + r + 3 for c, r in balls):
                balls.append((centre, radius))
                break
    return balls


def ball(centre, radius):
    return lambda x: 1.0 * (distance(x, centre) < radius)


def discs(body, random):
    radii = body.scale * random.uniform(4, 15, random.integers(1, 3))
    return [ball(*found) for found in apart(body, random, radii)]


def spots(body, random):
    return [ball(*found) for found in apart(body, random, random.uniform(3, 6, 6))]


def large(body, random):
    return [ball(*found) for found in apart(body, random, [body.scale * random.uniform(15, 20)])]


def gaussians(body, random):
    radii = body.scale * random.uniform(5, 12, random.integers(1, 3))
    return [lambda x, c=c, r=r: np.exp(-0.5 * (distance(x, c) / (0.85 * r)) ** 2)
            for c, r in apart(body, random, radii)]


def lobed(body, random):
    radius, lobes = body.scale * random.uniform(7, 12), random.integers(2, 5)
    centre, depth, turn = body.place(random, 1.4 * radius), *random.uniform([0.3, 0], [0.5, 7])
    return [lambda x: 1.0 * (distance(x, centre) < radius * (
        1 + depth * np.cos(lobes * np.arctan2(*(x - centre).T[:2]) + turn)))]


def ring(body, random):
    radius, width = random.uniform(12, 19), random.uniform(5, 8)
    centre = body.place(random, body.scale * radius)
    return [lambda x: 1.0 * (np.hypot(distance(x[:, :2], centre[:2]) - radius + width / 2,
                                      distance(x[:, 2:], centre[2:])) < width / 2)]


def vessel(body, random):
    through, bend = body.place(random, 12 * body.scale), random.uniform(30, 70)
    centre = through[:2] + bend * unit_vector(random, 2)
    return [lambda x: 1.0 * (np.hypot(distance(x[:, :2], centre) - bend,
                                      distance(x[:, 2:], through[2:])) < 3)
            * (distance(x, through) < 35)]


def bar(body, random):
    half = body.scale * random.uniform([8, 3], [18, 6])
    centre, (c, s) = body.place(random, half[0]), unit_vector(random, 2)

    def shape(x):
        along, across = np.array([[c, s], [-s, c]]) @ (x - centre)[:, :2].T
        return 1.0 * ((abs(along) < half[0]) & (abs(across) < half[1])
                      & (distance(x[:, 2:], centre[2:]) < half[1]))
    return [shape]


def crescent(body, random):
    radius = body.scale * random.uniform(10, 17)
    centre = body.place(random, radius)
    bite = centre + 0.55 * radius * np.append(unit_vector(random, 2), centre[2:] * 0)
    return [lambda x: ball(centre, radius)(x) * (1 - ball(bite, 0.8 * radius)(x))]


def signed(body, random):
    first, *others = [ball(*found) for found in
                      apart(body, random, body.scale * random.uniform(5, 10, 3))]
    return [first] + [lambda x, other=other: -other(x) for other in others]


def waves(body, random, length, height):
    numbers = random.normal(size=(200, body.dimension)) / length
    phases = random.uniform(0, 2 * np.pi, 200)
    return lambda x: height / 10 * sum(np.cos(x @ k + p) for k, p in zip(numbers, phases))


def textured(body, random):
    return lobed(body, random) + [waves(body, random, random.uniform(7, 12), 0.2)]


def field(body, random):
    return [waves(body, random, random.uniform(9, 15), 0.4)]


CORE = [discs, lobed, gaussians, ring, vessel, textured, field, spots]
FURTHER = [large, bar, crescent, signed]


def draw(kind, body, random):
    """A function from points to HbO and HbR [2][n], in uM. In a third of the truths each shape has
    its own share of HbR."""
    shapes = kind(body, random)
    heights = random.uniform(6, 12, len(shapes))
    shares = random.uniform(-0.4, 0.6, len(shapes) if random.random() < 1 / 3 else 1)
    return lambda x: np.array([heights, heights * shares]) @ np.array([s(x) for s in shapes])
