"""The default method: a cut, tempered model whose paths and weights are integrated out. See docs/method.md."""
