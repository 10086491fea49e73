"""Non-linear features of matrices, from an mnpca daemon, as a scikit-learn transformer."""

from mnpca.client import Client, MNPCAError
from mnpca.transformer import MNPCA

__all__ = ["MNPCA", "Client", "MNPCAError"]
