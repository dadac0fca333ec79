"""From a series and a model to fits, sample paths, summaries and scores."""
