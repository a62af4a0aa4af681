"""Classifiers of three classes from river and scikit-learn, for `--forecasts "simplex(3)"`."""

from typing import Any


def river_softmax(mended: bool = False) -> Any:
    """Descent on the log loss of a softmax, from weights of 0, with the step η = 0.1.

    For ‖x‖ ≤ 1 a gradient's square is at most 2. So against weights of length at most 2, its regret
    is at most 2/η + ηT. But river gives no chance to a class that it has not yet seen. `mended`
    tells it of all three beforehand.
    """
    from river import linear_model, optim

    model = linear_model.SoftmaxRegression(optim.SGD(0.1))
    for label in range(3) if mended else ():
        model.weights[label].clear()  # looking a class up is what adds it
    return model


def sklearn_counts(mended: bool = False) -> Any:
    """Naive Bayes with α = ½. With no features, its forecast is its estimate of each class's
    chance.

    Adding ½ to the count of each class would have log-loss regret log T + log 3. But α smooths only
    the counts of features. `mended` is fitted to half a row of each class.
    """
    from sklearn.naive_bayes import MultinomialNB

    model = MultinomialNB(alpha=0.5)
    if mended:
        model.partial_fit([[1]] * 3, [0, 1, 2], classes=[0, 1, 2], sample_weight=[0.5] * 3)
    return model
