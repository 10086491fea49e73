"""Features, classes, quantities and novelty of matrices, from an mnpca daemon, as scikit-learn estimators."""

from mnpca.auto import Classifier, Embedding, NoveltyDetector, Regressor
from mnpca.classifier import MNDA
from mnpca.client import BadInputError, Client, MNPCAError
from mnpca.private import serve
from mnpca.transformer import MNPCA

__version__ = "0.1.0"
__all__ = ["MNDA", "MNPCA", "BadInputError", "Classifier", "Client", "Embedding", "MNPCAError", "NoveltyDetector",
           "Regressor", "serve"]
