"""Seven neural networks and their one trainer. Only `networks`, `training` and `fitting` import torch."""
