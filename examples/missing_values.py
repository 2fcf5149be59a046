"""A regression with missing values, in which the imputer is refitted on each resample."""

from lifelines.datasets import load_lung
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline

from skboot import ModelBootstrap

lung = load_lung().dropna(subset="wt.loss")
X, y = lung[["age", "meal.cal", "pat.karno"]], lung["wt.loss"]
print(f"{X.isna().any(axis=1).sum()} of {len(X)} rows have a missing predictor")
model = ModelBootstrap(make_pipeline(SimpleImputer(), LinearRegression()), n_resamples=499, random_state=0)
print(model.fit(X, y).summary()[["estimate", "standard_error", "low", "high", "pvalue"]].round(3))
