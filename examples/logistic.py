"""Online logistic regression from river and scikit-learn. Neither keeps K29's regret bound.

perfcal certify examples/logistic.py:river_model --style river --dim 2 \\
    --contract regret --tests "1, p - 1/2" --bound "sqrt(2*T)"
"""


def river_model() -> object:
    from river import linear_model

    return linear_model.LogisticRegression()


def sklearn_model() -> object:
    from sklearn.linear_model import SGDClassifier

    return SGDClassifier(loss="log_loss", learning_rate="constant", eta0=0.01, random_state=0)
