"""Classes, thresholds, quantiles and logits; the diagnosis; and the descriptive figures."""

import dependent
import numpy as np
import pandas as pd
import planted
import pytest
import statsmodels.api as sm
from conftest import ROOT, said
from matplotlib.figure import Figure
from sklearn import metrics
from sklearn.calibration import calibration_curve
from sklearn.datasets import make_classification
from sklearn.linear_model import LogisticRegression

import perfcal
from perfcal import InputError
from perfcal.reports.formats import html
from perfcal.reports.formats.audit_figures import by_class

LOGS = ROOT / "tests" / "cases" / "logs"
MULTI = {"forecast": "p0,p1,p2", "classes": "cat,dog,fox", "outcome": "name"}


def audit(name, **options):
    source = LOGS / name if isinstance(name, str) else name
    return perfcal.audit(source, **{"forecast": "p", "outcome": "y"} | options)


def test_each_kind_of_forecast_gets_its_verdict():
    assert audit("logits.csv", forecast="logit", logits=True)
    assert audit("multi.csv", **MULTI)
    assert not audit("multi.csv", **MULTI | {"classes": "dog,cat,fox"})
    assert audit("multi.csv", forecast="p1", classes="dog", outcome="name")
    assert not audit("multi.csv", forecast="p1", classes="fox", outcome="name")
    short = audit("interval.csv", forecast="upper", outcome="observed", quantile=0.95)
    assert "the quantiles are too low" in said(short)
    rain = {"forecast": "pop", "outcome": "precip_in", "above": 0}
    wet = audit("inches.csv", **rain, missing="T", drop_missing=True)
    assert next(test for test in wet.tests if test["kind"] == "overall")["observed"] == 157


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("logits.csv", {"forecast": "logit"}, r"^(?!.*--percent).*--logits"),
        ("multi.csv", MULTI | {"classes": None}, "--classes"),
        ("multi.csv", {"forecast": "p0", "outcome": "name"}, "--classes"),
        ("multi.csv", MULTI | {"classes": "cat,dog,wolf"}, "'fox' is not among"),
        ("multi.csv", MULTI | {"classes": "cat,dog"}, "a column for each"),
        ("multi.csv", MULTI | {"classes": "cat,cat,fox"}, "twice"),
        ("multi.csv", {"forecast": "p0,p1", "classes": "0,1", "outcome": "label"}, "not among"),
        ("multi.csv", MULTI | {"quantile": 0.5}, "does not go with"),
        ("interval.csv", {"forecast": "upper", "outcome": "observed"}, "--quantile"),
        ("interval.csv", {"forecast": "level", "outcome": "observed"}, "--above"),
        ("inches.csv", {"forecast": "pop", "outcome": "precip_in", "above": 0}, "among numbers"),
    ],
)
def test_an_error_names_the_cause(name, options, message):
    with pytest.raises(InputError, match=message):
        audit(name, **options)


def test_probabilities_add_to_1_up_to_the_rounding_of_the_file():
    frame = pd.read_csv(LOGS / "multi.csv")
    assert audit(frame.round(2), **MULTI).rows == 900
    frame.loc[5, "p0"] += 0.004
    with pytest.raises(InputError, match=r"add to 1\.004"):
        audit(frame, **MULTI)


def test_the_diagnosis_names_the_real_cause():
    steady = audit("steady_bias.csv", time="date")
    assert [test["kind"] for test in steady.tests if test["flagged"]] == ["overall"]
    assert "too low" in said(steady)
    assert "Drift" not in said(steady)
    reversed_ = audit("reversed.csv")
    assert "look reversed" in reversed_.notes[0]
    assert "too extreme:" not in said(reversed_)
    assert "below ½" in audit("toplabel.csv", forecast="confidence", outcome="label").notes[0]
    assert "too extreme:" in said(audit("overconfident.csv"))


def test_a_change_is_drift_even_on_top_of_a_bias():
    p = np.full(6000, 0.4)
    y = planted.coins(np.random.default_rng(0), p + np.repeat([0.05, 0.3], 3000))
    assert "Drift" in said(perfcal.audit(forecast=p, outcome=y, time=np.arange(6000)))


def test_the_running_sum_leaves_its_band_only_on_a_violation():
    for name, time, outside in (
        ("steady_bias.csv", "date", True),
        ("week_ahead.csv", "day", False),
    ):
        curve = audit(name, time=time, lag=0 if outside else 7).drift
        low, high = np.array(curve["band"])
        assert ((curve["excess"] < low) | (curve["excess"] > high)).any() == outside


def test_a_quantile_is_tested_by_its_size_by_group_and_over_time():
    (log,) = dependent.quantiles(0.9)(np.random.default_rng(0))
    group = np.arange(4000) % 2 == 0
    splits = {"band": log["forecast"] > 54, "group": group, "drift": log["time"] > 3000}
    for kind, low in splits.items():
        wrong = log | {"outcome": log["outcome"] + np.where(low, 1.5, -1), "groups": {"g": group}}
        assert kind in {test["kind"] for test in perfcal.audit(**wrong).tests if test["flagged"]}


@pytest.mark.parametrize("names", [["no", "yes"], [3, 1, 2], ["T", "Y", "None", "n/a"]])
def test_scikit_learn_output_is_taken_as_it_comes(names):
    x, y = make_classification(3000, n_classes=len(names), n_informative=4, random_state=0)
    y = np.array(names)[y]
    model = LogisticRegression().fit(x, y)
    chances = model.predict_proba(x)
    result = perfcal.audit(forecast=chances, outcome=y, classes=model.classes_)
    assert result.tests == perfcal.audit(forecast=pd.DataFrame(chances), outcome=y).tests
    assert {test["of"] for test in result.tests} == {"top label", *(f"class {n}" for n in names)}
    assert result.figures["log_loss"] == pytest.approx(metrics.log_loss(y, chances))
    assert result.figures["base_rate"] == pytest.approx(model.score(x, y))
    brier = metrics.brier_score_loss(y, chances, scale_by_half=False)
    assert result.brier == pytest.approx(brier)


@pytest.mark.parametrize("weighted", [False, True])
def test_the_descriptive_figures_are_those_of_scikit_learn(weighted):
    rng = np.random.default_rng(1)
    (log,) = planted.sloped(0.7)(rng)
    p, y = log["forecast"], log["outcome"]
    w = rng.integers(1, 5, len(p)) if weighted else np.ones(len(p), int)
    found = perfcal.audit(**log, weight=w if weighted else None).figures
    p, y = p.repeat(w), y.repeat(w)
    fit = LogisticRegression(C=1e12, tol=1e-10).fit(np.log(p / (1 - p))[:, None], y)
    happened, forecast = calibration_curve(y, p, n_bins=10)
    expected = {
        "base_rate": y.mean(),
        "brier": metrics.brier_score_loss(y, p),
        "skill": metrics.r2_score(y, p),
        "log_loss": metrics.log_loss(y, p),
        "slope": fit.coef_[0, 0],
        "binned_error": np.average(
            abs(happened - forecast), weights=np.histogram(p, 10, (0, 1))[0]
        ),
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("key", [None, "cluster", "event"])
def test_the_slope_and_its_interval_are_those_of_statsmodels(key):
    (log,) = planted.sloped(0.7)(np.random.default_rng(0))
    p, y = log["forecast"].repeat(3), log["outcome"].repeat(3)
    keys = np.arange(len(p)) // (3 if key == "event" else 150)
    found = perfcal.audit(forecast=p, outcome=y, **{key: keys} if key else {}).figures
    robust = {"cov_type": "cluster", "cov_kwds": {"groups": keys}, "use_t": True} if key else {}
    fit = sm.Logit(y, sm.add_constant(np.log(p / (1 - p)))).fit(disp=False, **robust)
    assert found["slope_interval"] == pytest.approx(fit.conf_int()[1], abs=3e-4)


@pytest.mark.parametrize("options", [{}, {"lag": 2}])
def test_forecasts_of_0_and_1_leave_the_slope_alone(options):
    (log,) = planted.sloped(1.0)(np.random.default_rng(0))
    p, y = np.append(log["forecast"], [0, 1, 0]), np.append(log["outcome"], [1, 0, 0])
    plain, found = perfcal.audit(**log, **options), perfcal.audit(forecast=p, outcome=y, **options)
    assert found.figures["slope"] == pytest.approx(plain.figures["slope"])
    assert found.figures["slope_interval"][0] < 1 < found.figures["slope_interval"][1]
    assert "forecasts of 0 or 1 3 left out of the slope" in said(found)
    assert perfcal.audit(forecast=[0, 1], outcome=[0, 1]).figures["slope"] is None


def test_each_class_has_its_own_colour_also_where_points_are_flagged():
    rng = np.random.default_rng(0)
    logits = rng.normal(size=(6000, 12))
    labels = (logits + rng.gumbel(size=logits.shape)).argmax(axis=1)
    found = perfcal.audit(forecast=2 * logits, outcome=labels, logits=True)
    by_class(axes := Figure().subplots(), found)
    lines, names = axes.get_legend_handles_labels()
    assert names == [str(label) for label in range(12)]
    assert len({line.get_color() for line in lines}) == 12
    assert "summed over the classes: 0 to 2" in said(found)


def test_the_page_names_the_file_and_columns_before_all_else():
    page = html.page(audit("stations.csv", time="day", groups="day"))
    first = page.partition("<main>")[2].partition("</p>")[0]
    assert "stations.csv · forecast: p · outcome: y · groups: day · time: day" in first


def test_the_page_folds_every_test_and_draws_the_flagged_group():
    result = audit("crossed.csv", groups="site,shift")
    page = html.page(result)
    assert page.count("<tr") > len(result.tests) > 12
    assert "more tests" in page
    assert result.group_curve["name"] in {test["name"] for test in result.tests if test["flagged"]}


def test_a_ragged_matrix_is_bad_input():
    with pytest.raises(InputError, match="differ in length"):
        perfcal.audit(forecast=[[0.2, 0.8], [0.6]], outcome=[0, 1])
