"""Two optimisations whose objectives take gradients themselves."""


def descend(f, gradient, x):
    """Gradient descent with an adaptive step, on lists of scalars."""
    fx, g, eta, streak = f(x), gradient(x), 1e-5, 0
    while True:
        size = sum(v * v for v in g) ** 0.5
        if size <= 1e-5:
            return x
        if streak == 10:
            eta, streak = 2 * eta, 0
        if eta * size <= 1e-5:
            return x
        trial = [a - eta * b for a, b in zip(x, g, strict=True)]
        f_trial = f(trial)
        if f_trial < fx:
            x, fx, g, streak = trial, f_trial, gradient(trial), streak + 1
        else:
            eta, streak = eta / 2, 0


def saddle(start, outer_grad, inner_grad):
    """min over x of max over y of |x|^2 - |y|^2. grad(f) maps a list of scalars to a list."""

    def best_reply(x, grad):
        def loss(y):
            return (y[0] ** 2 + y[1] ** 2) - (x[0] ** 2 + x[1] ** 2)

        y = descend(loss, grad(loss), start)
        return y, -loss(y)

    def worst_case(x):
        return best_reply(x, inner_grad)[1]

    x = descend(worst_case, outer_grad(worst_case), start)
    return [*x, *best_reply(x, outer_grad)[0]]


def particle_miss(w, inner_grad=None):
    """The square of where the particle crosses y = 0. Without inner_grad the force is by hand."""
    charges = [(10.0, 10.0 - w), (10.0, 0.0)]

    def potential(p):
        return sum(((p[0] - a) ** 2 + (p[1] - b) ** 2) ** -0.5 for a, b in charges)

    def by_hand(p):
        pulls = [((p[0] - a) ** 2 + (p[1] - b) ** 2) ** -1.5 for a, b in charges]
        return [sum(s * (c[i] - p[i]) for s, c in zip(pulls, charges, strict=True)) for i in (0, 1)]

    slope = by_hand if inner_grad is None else inner_grad(potential)
    x, y, vx, vy, dt = 0.0, 8.0, 0.75, 0.0, 0.1
    while y + dt * vy > 0:
        gx, gy = slope([x, y])
        x, y, vx, vy = x + dt * vx, y + dt * vy, vx - dt * gx, vy - dt * gy
    return (x - y / vy * vx) ** 2


def particle(w, outer_grad, inner_grad):
    def miss(v):
        return particle_miss(v[0], inner_grad)

    return descend(miss, outer_grad(miss), [w])[0]
