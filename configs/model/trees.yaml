# Gradient-boosted trees on the engineered inputs. Any classifier with fit and predict_proba can stand here.
_target_: sklearn.ensemble.HistGradientBoostingClassifier
max_iter: 150
min_samples_leaf: 60
l2_regularization: 10
max_features: 0.3
max_bins: 63
early_stopping: false
