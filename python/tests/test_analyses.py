"""Each analysis, against a formula from a textbook or from the papers."""

from fractions import Fraction

import numpy
import pytest
import sympy
from sympy import Rational, exp, symbols

import regenet

rate, mu, d, t, s, x = (sympy.Symbol(name) for name in ("lambda", "mu", "d", "t", "s", "x"))


def same(a, b):
    return sympy.simplify(a - b) == 0


def test_the_steady_state_is_exact_and_symbolic(queue):
    idle = queue.steady()["idle"]
    assert (idle.exact, idle.error, idle.accuracy) == (1 / (1 + exp(Rational(1, 2))), 0, "exact")
    assert float(idle) == pytest.approx(float(idle.exact), rel=1e-15)
    formulas = queue.steady(symbolic=["lambda", "d"], sensitivity="d")
    truth = 1 / (1 + 2 * d * rate * exp(d * rate))
    assert same(formulas["idle"].exact, truth)
    assert same(formulas.sensitivity["d"]["idle"].exact, truth.diff(d))
    assert sum(float(chance) for _, chance in formulas.markings) == pytest.approx(1)


@pytest.mark.parametrize("options", [{"exact": False}, {"method": "simulation", "seed": 1, "firings": 100_000}])
def test_numbers_cover_the_truth(queue, options):
    idle = queue.steady(**options)["idle"]
    assert idle.exact is None
    assert abs(float(idle) - 1 / (1 + numpy.exp(0.5))) <= 2 * idle.error < 0.05


@pytest.mark.parametrize(
    "value", [Fraction(3, 10), "3/10", 0.3, numpy.float64(0.3), numpy.float32(0.3), Rational(3, 10), "0.1 + 1/5"]
)
def test_parameters_are_exact(unit, value):
    assert unit.replace({"lambda": value, "mu": numpy.int64(2)}).steady()["available"].exact == Rational(20, 23)
    assert unit.steady()["available"].exact == Rational(10, 11)


def test_lists_measures_and_initial_markings_can_be_set():
    net = regenet.parse(
        "param r = [1, 1] place p", {"r": [2, 1e-3]}, measures={"m": "(r[1] + r[2]) * E(p)"}, initial={"p": 3}
    )
    assert net.steady()["m"].exact == Rational(6003, 1000)


def test_curves_are_arrays_with_formulas(unit):
    times = numpy.linspace(0, 3, 7)
    curve = unit.transient(times)["available"]
    assert isinstance(curve.values, numpy.ndarray)
    assert (abs(curve.values - (10 + numpy.exp(-1.1 * times)) / 11) <= curve.errors + 1e-15).all()
    formula = unit.transient(symbolic=["lambda", "mu"])["available"].formula
    assert same(formula, (mu + rate * exp(-(rate + mu) * t)) / (rate + mu))
    assert unit.transient(2, from_equilibrium=True, cumulative=True)["available"].values == pytest.approx([20 / 11])


def test_a_piecewise_formula_ends_where_it_stops_holding(queue):
    formula = queue.transient([1.5], closed_form=True)["idle"].formula
    assert formula.subs(t, Rational(1, 2)) == exp(-Rational(1, 2))
    assert formula.subs(t, 100) is sympy.nan


def test_a_passage_has_moments_quantiles_and_a_distribution(unit):
    passage = unit.passage(to="down", quantiles=0.5, times=[10], closed_form=True)
    assert list(passage) == ["probability", "mean", "variance", "quantile(0.5)"]
    assert (passage["mean"].exact, passage["variance"].exact, passage.accumulated["available"].exact) == (10, 100, 10)
    assert float(passage["quantile(0.5)"]) == pytest.approx(10 * numpy.log(2))
    assert same(passage.cdf.formula, 1 - exp(-t / 10))
    assert unit.passage(to="down", symbolic="lambda")["mean"].exact == 1 / rate


def test_equilibrium_densities_are_those_of_the_paper(producer):
    first = producer.equilibrium().classes[0]
    assert isinstance(first.density, sympy.Piecewise)
    assert (first.marking, first.probability.exact) == ({"pIn1": 1, "pIn2": 1}, Rational(77, 293))
    point = dict(zip(symbols("prod11 prod12 prod2"), (Rational(1, 2), Rational(3, 4), 1), strict=True))
    assert first.density.subs(point) == Rational(20, 77) / 8
    assert first.density.subs(dict.fromkeys(point, 5)) == 0
    assert producer.equilibrium(marginal="consume").marginal.subs(x, Rational(1, 2)) == 1


def test_kernels_classes_and_the_check(unit, producer):
    assert unit.kernels(symbolic="lambda").global_kernel[0][2] == 1 - exp(-rate * t)
    assert same(unit.kernels(laplace=True).global_kernel[0][2], 1 / (10 * s + 1))
    assert producer.classes().classes[0].probability.exact == 1
    assert producer.class_graph().document["graph"][0]["marking"] == {"pIn1": 1, "pIn2": 1}
    assert unit.check().process == "markov"
    assert "phases" not in producer.check().methods


def test_a_sweep_has_a_table_an_optimum_and_failed_points(unit, tmp_path):
    frame = unit.sweep({"lambda": [1, 3], "mu": ["1/2"]}, folder=tmp_path).to_frame()
    assert frame["value"].tolist() == pytest.approx([1 / 3, 1 / 7])
    assert unit.sweep({"lambda": [1, 4]}, to="down").points[1]["mean"].exact == Rational(1, 4)
    costly = unit.replace({"lambda": 1}, measures={"gain": "available - mu/9"})
    best = costly.sweep({"mu": regenet.Range(1, 4, 0.75)}, maximize="gain").optimum
    assert float(best.params["mu"]) == pytest.approx(2, abs=1e-4)
    with pytest.warns(regenet.RegenetWarning, match="1 of the points failed"):
        assert [bool(point.failure) for point in unit.sweep({"mu": [-1, 1]}).points] == [True, False]


@pytest.mark.parametrize("name", ["E", "I", "oo", "nan", "sqrt", "Symbol", "exit", "__import__", "lamda", "µ", "débit"])
def test_a_name_is_only_a_symbol(name):
    net = regenet.parse(f"param {name} = 2 transition a: -> ~ exp({name}) measure m = X(a)")
    (found,) = net.steady(symbolic=name)["m"].exact.free_symbols
    assert found.name == name


def test_lambda_and_lamda_stay_apart():
    net = regenet.parse("param lambda = 1, lamda = 2 transition a: -> ~ exp(lambda / lamda) measure m = X(a)")
    assert net.steady(symbolic=["lambda", "lamda"])["m"].exact == rate / sympy.Symbol("lamda")
    assert net.steady(symbolic="lamda")["m"].exact == 1 / sympy.Symbol("lamda")


def test_results_show_in_a_notebook(unit, producer, monkeypatch):
    assert r"\frac{10}{11}" in unit.steady()._repr_html_()
    assert r"\begin{cases}" in producer.equilibrium()._repr_html_()
    results = [unit.check(), unit.transient([1]), unit.passage("down"), unit.sweep({"mu": [1]}), producer.classes()]
    assert all("<table>" in result._repr_html_() and len(result.to_frame()) for result in results)
    assert "local[R0" in unit.kernels()._repr_html_()
    (line,) = unit.transient([0, 1])["available"].plot().lines
    assert list(line.get_xdata()) == [0, 1]
    assert len(unit.sweep({"mu": [1, 2], "lambda": [1, 2, 3]}).plot().lines) == 3
    monkeypatch.setenv("PATH", "")
    assert "<svg" in producer._repr_svg_() and "consume" in producer._repr_svg_()


def test_a_range_gives_times_and_counts_may_be_floats(unit):
    found = unit.transient(regenet.Range(0, 1, 0.25), sensitivity="mu", max_states=1e6, timeout=float("inf"))
    assert found["available"].times.tolist() == [0, 0.25, 0.5, 0.75, 1]
    assert numpy.asarray(found["available"]).dtype == float
    assert "d available / d mu" in found.to_frame()


def test_a_fitted_marginal_says_so_and_is_stable_in_floats():
    net = regenet.parse("place a = 1, b transition f: a -> b ~ weibull(2, 1) transition g: b -> a ~ exp(1)")
    found = net.equilibrium(marginal="f")
    assert 0 < found.marginal_error < 1e-6
    assert found.marginal.subs(x, -1) == 0
    # The density of the remaining time is the survival function over the mean.
    assert sympy.lambdify(x, found.marginal)(3.5) == pytest.approx(2 * numpy.exp(-12.25) / numpy.pi**0.5, rel=1e-7)
