"""The result of a run: links, diagnostics, prediction and scoring."""
