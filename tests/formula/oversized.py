"""Problems that pass one limit each, for the tests and for the benchmark of limits."""

X = {"x": "uniform(0, 1)"}


def rows(count):
    return [(index * 0.618034) % 1 for index in range(count)]


def problem(integrand="x", target=X, **keys):
    return {"integrand": integrand, "target": target, **keys}


def chain(count, step, first="x"):
    """Definitions a0 to a<count>, each made of the one before."""
    return {"a0": first} | {f"a{i + 1}": step.replace("@", f"a{i}") for i in range(count)}


def nested(count, step, inside):
    for _ in range(count):
        inside = step.replace("@", inside)
    return inside


def named(count, text):
    return {f"x{i}": text for i in range(count)}


def listed(count, item):
    return f"[{', '.join([item] * count)}]"


def made_of_rows(step, integrand="x"):
    made = {f"a{i}": step.format(i) for i in range(300)}
    return problem(integrand, define={"y": rows(100_000)} | made)


def all_held():
    terms = [f"a{i}" for i in range(300)]
    return made_of_rows("x*y + {}", f"sum({'+'.join(terms)}) + sum({'*'.join(terms)})")


# Each is a function that gives the keys, and words of the refusal.
OVERSIZED = {
    "length": (lambda: problem("x+" * 500_000 + "x"), "50,000 characters, got 1,000,001"),
    "total length": (
        lambda: problem(define={f"a{i}": "x+" * 24_990 + str(i) for i in range(100)}),
        "500,000 characters",
    ),
    "brackets": (lambda: problem("(" * 24_000 + "x" + ")" * 24_000), "150 levels"),
    "signs": (lambda: problem("-" * 49_000 + "x"), "150 levels"),
    "powers": (lambda: problem("x^" * 24_000 + "x"), "150 levels"),
    "bars": (lambda: problem("|x" * 20_000), "400 | signs"),
    "bars in many ways": (lambda: problem("|x" * 399 + "|"), "two ways"),
    "bars in bars": (lambda: problem("|" * 200 + "x" + "|" * 200), "nested over 16"),
    "name": (lambda: problem(define={"a" * 10**6: 1}), "1,000 characters"),
    "unknown name": (
        lambda: problem("ab" * 20_000, define={"ba" * 400 + str(i): 1 for i in range(500)}),
        "unknown name",
    ),
    "definitions": (lambda: problem(define=chain(100_000, "@ + 1")), "20,000 definitions"),
    "circle": (lambda: problem(define=chain(10_000, "@", "a10000")), "cycle"),
    "doubling lists": (lambda: problem(define=chain(60, "[@, @]", "[1, 2]")), "a list contains"),
    "matrix": (
        lambda: problem(define={"v": rows(10_000), "m": listed(10_000, "v")}),
        "10,000,000 numbers, got 100,000,000",
    ),
    "constant lists": (lambda: made_of_rows("log(y + {})"), "20,000,000 numbers"),
    "lists in one sum": (
        lambda: problem(f"x*sum({'+'.join(['log(y)'] * 1000)})", define={"y": rows(100_000)}),
        "20,000,000 numbers",
    ),
    "lists held at once": (all_held, "20,000,000 numbers at once"),
    "work": (
        lambda: problem(f"sum(x{'+y' * 10_000})", define={"y": rows(100_000)}),
        "500,000,000 numbers",
    ),
    "operations": (
        lambda: problem(
            target=X | named(1000, "normal(a, 1)"), define={"a": "+".join(["x"] * 5000)}
        ),
        "500,000 operations",
    ),
    "vector": (lambda: problem("1", {"x[1000000000]": "normal(0, 1)"}), "at most 10,000"),
    "variables": (lambda: problem("1", named(100_000, "normal(0, 1)")), "at most 10,000"),
    "controls": (
        lambda: problem(
            control=[{"formula": "x", "mean": 0.5}] * 5000, run={"method": "control-variates"}
        ),
        "200 controls",
    ),
    "densities": (lambda: problem("1", named(1000, "density(1, 0, 1)")), "200 typed densities"),
    "mixtures": (
        lambda: problem(
            target={"x": nested(70, "mixture([1, 1], @, normal(0, 1))", "normal(0, 1)")}
        ),
        "12 levels",
    ),
    "truncations": (
        lambda: problem(target={"x": nested(40, "truncated(-@, -9, 9)", "normal(0, 1)")}),
        "12 levels",
    ),
    "far tails": (
        lambda: problem("1", named(1000, "truncated(poisson(1), 1000, inf)")),
        "20 truncations",
    ),
    "mvnormal": (
        lambda: problem(
            "1", {"x[2000]": "mvnormal(0, c)"}, define={"v": rows(2000), "c": listed(2000, "v")}
        ),
        "1,000 dimensions, got 2,000",
    ),
    "simplex": (
        lambda: problem("1", {"x[2000]": "normal(0, 1)"}, run={"method": "simplex"}),
        "1,000 dimensions, got 2,000",
    ),
}
