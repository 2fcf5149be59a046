"""Is a forest better than logistic regression at telling malignant tumours from three measurements?"""

import pandas as pd
from sklearn.datasets import load_breast_cancer
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeClassifier

from skboot import MetricBootstrap

X, benign = load_breast_cancer(return_X_y=True, as_frame=True)
X, y = X[["mean radius", "mean texture", "mean symmetry"]], benign.map({0: "malignant", 1: "benign"})
X_train, X_test, y_train, y_test = train_test_split(X, y, test_size=0.4, random_state=0)
models = {
    "logistic": make_pipeline(StandardScaler(), LogisticRegression()),
    "tree": DecisionTreeClassifier(max_depth=2, random_state=0),
    "forest": RandomForestClassifier(random_state=0),
}
chances = {name: model.fit(X_train, y_train).predict_proba(X_test)[:, 1] for name, model in models.items()}

scores = MetricBootstrap("roc_auc", reference="logistic", random_state=0)
scores.fit(pd.DataFrame(chances, index=X_test.index), y_test)
print(scores.summary()[["estimate", "low", "high"]].round(3))
print(scores.comparisons().round(3))
scores.plot().figure.savefig("compare_models.png")
